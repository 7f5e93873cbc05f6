import type { Operation } from "../pipeline/operation.ts";
import * as activation from "./activation/activate.ts";
import * as handoff from "./agents/handoff.ts";
import * as start from "./agents/start.ts";
import * as agentState from "./agents/state.ts";
import * as steps from "./agents/steps.ts";
import * as browse from "./collection/browse.ts";
import * as install from "./collection/install.ts";
import * as submit from "./collection/submit.ts";
import * as backups from "./elements/backups.ts";
import * as create from "./elements/create.ts";
import * as deletion from "./elements/delete.ts";
import * as edit from "./elements/edit.ts";
import * as fix from "./elements/fix.ts";
import * as get from "./elements/get.ts";
import * as list from "./elements/list.ts";
import * as source from "./elements/source.ts";
import * as starters from "./elements/starters.ts";
import * as undo from "./elements/undo.ts";
import * as validate from "./elements/validate.ts";
import * as addEntry from "./memories/add.ts";
import * as entries from "./memories/entries.ts";
import * as exporting from "./packages/export.ts";
import * as importing from "./packages/import.ts";
import * as packages from "./packages/package.ts";
import * as skillFiles from "./packages/skill-files.ts";
import * as approvals from "./permissions/approvals.ts";
import * as clientTools from "./permissions/client-tools.ts";
import * as confirm from "./permissions/confirm.ts";
import * as explain from "./permissions/explain.ts";
import * as release from "./permissions/release.ts";
import * as everywhere from "./search/all-sources.ts";
import * as capabilityIndex from "./search/capability-index.ts";
import * as relationships from "./search/relationships.ts";
import * as search from "./search/search.ts";
import * as connect from "./setup/connect.ts";
import * as clients from "./setup/list.ts";
import * as auth from "./sync/auth.ts";
import * as syncStatus from "./sync/status.ts";
import * as sync from "./sync/sync.ts";
import * as config from "./system/config.ts";
import * as open from "./system/console.ts";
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
