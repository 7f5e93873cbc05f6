import * as activation from "./activation/activate.ts";
import * as list from "./discovery/list.ts";
import * as search from "./discovery/search.ts";
import * as backups from "./elements/backups.ts";
import * as create from "./elements/create.ts";
import * as deletion from "./elements/delete.ts";
import * as edit from "./elements/edit.ts";
import * as get from "./elements/get.ts";
import * as packages from "./elements/package.ts";
import * as validate from "./elements/validate.ts";
import type { Operation } from "./operation.ts";
import * as clientTools from "./permissions/client-tools.ts";
import * as confirm from "./permissions/confirm.ts";
import * as explain from "./permissions/explain.ts";
import * as release from "./permissions/release.ts";
import * as config from "./system/config.ts";
import * as diagnostics from "./system/diagnostics.ts";
import * as introspect from "./system/introspect.ts";

const TOPICS = [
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
  config,
  diagnostics,
  introspect,
];

/** Every operation that a topic file exports. */
export const OPERATIONS: Operation[] = TOPICS.flatMap((topic): unknown[] => Object.values(topic)).filter(
  (value): value is Operation => typeof value === "object" && value !== null && "handle" in value,
);
