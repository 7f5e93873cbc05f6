import type { Fields } from "../../elements/fields.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import type { Summary } from "../../portfolio/summary.ts";
import type { Call } from "../pipeline/call.ts";
import { selectFields, warned } from "../results.ts";
import { revisionOf } from "./checks.ts";

/** Says which element a result is about. */
export function identify({ element: { name, type }, path }: Pick<Stored, "element" | "path">): Fields {
  return { element_name: name, element_type: type, path };
}

/** The result of a write. */
export function written(stored: Omit<Stored, "file">, warnings: string[]): Fields {
  return { ...identify(stored), revision: revisionOf(stored.bytes), ...warned(warnings) };
}

/** One row of a listing. The file is read only when `fields` may reach into it. */
export function listRow(call: Call, summary: Summary, fields: string[] | undefined, extra: Fields = {}): Fields {
  const { name, description, type, version, tags, created, author, path } = summary;
  const row = {
    element_name: name,
    description,
    type,
    version,
    tags,
    created,
    author,
    path,
    active: call.isActive(path),
    ...extra,
  };
  if (!fields?.length) return row;
  const metadata = { tags, triggers: summary.triggers, ...call.portfolio.load(summary)?.element?.metadata };
  return selectFields({ ...row, element_type: type, modified: summary.modified, metadata }, fields);
}
