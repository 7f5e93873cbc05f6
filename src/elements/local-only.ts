import { asBoolean, asText, pick } from "../base/fields.ts";
import type { Element } from "./element.ts";

/** Whether its file says that it must stay on this machine. An unrecognised value counts as yes. */
export function isLocalOnly({ type, metadata }: Element): boolean {
  const marks = [metadata.local_only, pick(metadata.privacy, "local_only"), pick(metadata.metadata, "local_only")];
  return (
    marks.some((value) => value !== undefined && asBoolean(value) !== false) ||
    asBoolean(pick(metadata, "sensitive")) === true ||
    (type !== "memory" && asText(metadata.privacyLevel).toLowerCase() === "sensitive")
  );
}

/** For a file that is not parsed, or cannot be: whether it may hold such a mark. */
export function mentionsPrivacy(bytes: Buffer): boolean {
  return /local.?only|sensitive/i.test(bytes.toString("latin1").replaceAll("\0", ""));
}
