import * as activation from "./activation/activate.ts";
import * as handoff from "./agents/handoff.ts";
import * as start from "./agents/start.ts";
import * as agentState from "./agents/state.ts";
import * as steps from "./agents/steps.ts";
import * as connect from "./clients/connect.ts";
import * as clients from "./clients/list.ts";
import * as browse from "./collection/browse.ts";
import * as install from "./collection/install.ts";
import * as submit from "./collection/submit.ts";
import * as approvals from "./console/approvals.ts";
import * as open from "./console/open.ts";
import * as source from "./console/source.ts";
import * as undo from "./console/undo.ts";
import * as capabilityIndex from "./discovery/capability-index.ts";
import * as everywhere from "./discovery/everywhere.ts";
import * as list from "./discovery/list.ts";
import * as relationships from "./discovery/relationships.ts";
import * as search from "./discovery/search.ts";
import * as backups from "./elements/backups.ts";
import * as create from "./elements/create.ts";
import * as deletion from "./elements/delete.ts";
import * as edit from "./elements/edit.ts";
import * as get from "./elements/get.ts";
import * as packages from "./elements/package.ts";
import * as starters from "./elements/starters.ts";
import * as validate from "./elements/validate.ts";
import * as exporting from "./interop/export.ts";
import * as fix from "./interop/fix.ts";
import * as importing from "./interop/import.ts";
import * as skillFiles from "./interop/skill-files.ts";
import * as addEntry from "./memories/add.ts";
import * as entries from "./memories/entries.ts";
import type { Operation } from "./operation.ts";
import * as clientTools from "./permissions/client-tools.ts";
import * as confirm from "./permissions/confirm.ts";
import * as explain from "./permissions/explain.ts";
import * as release from "./permissions/release.ts";
import * as auth from "./sync/auth.ts";
import * as syncStatus from "./sync/status.ts";
import * as sync from "./sync/sync.ts";
import * as config from "./system/config.ts";
import * as diagnostics from "./system/diagnostics.ts";
import * as introspect from "./system/introspect.ts";
import * as render from "./templates/render.ts";

const TOPICS = [
  browse,
  install,
  submit,
  auth,
  syncStatus,
  sync,
  approvals,
  open,
  source,
  undo,
  capabilityIndex,
  everywhere,
  relationships,
  exporting,
  fix,
  importing,
  skillFiles,
  handoff,
  start,
  agentState,
  steps,
  addEntry,
  entries,
  render,
  starters,
  activation,
  list,
  search,
  backups,
  create,
  deletion,
  edit,
  get,
  packages,
  validate,
  confirm,
  clientTools,
  explain,
  release,
  connect,
  clients,
  config,
  diagnostics,
  introspect,
];

/** Every operation that a topic file exports. */
export const OPERATIONS: Operation[] = TOPICS.flatMap((topic): unknown[] => Object.values(topic)).filter(
  (value): value is Operation => typeof value === "object" && value !== null && "handle" in value,
);
