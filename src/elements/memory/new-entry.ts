import { randomBytes } from "node:crypto";
import { type Fields, withoutUndefined } from "../../base/fields.ts";

/** An entry as it is stored, with the id and timestamp that Dollhouse requires. */
export function newEntry(fields: Fields & { content: string }, now = new Date()): Fields {
  const suffix = randomBytes(6).readUIntBE(0, 6).toString(36).padStart(9, "0").slice(-9);
  return withoutUndefined({ id: `mem_${now.getTime()}_${suffix}`, timestamp: now.toISOString(), ...fields });
}
