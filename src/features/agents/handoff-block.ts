import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import type { Failure } from "../../base/failure.ts";
import { invalidInput } from "../../base/failure.ts";
import { asFields, type Fields } from "../../base/fields.ts";
import { LIMITS } from "../../base/limits.ts";

const START = "--- HANDOFF PAYLOAD START ---";
const END = "--- HANDOFF PAYLOAD END ---";

/** Dollhouse's format. Its `checksum` skips most nested keys, so `integrity` covers them all. */
export function packHandoff(state: Fields, title: string): { handoffState: Fields; handoffBlock: string } {
  const sealed = { ...state, integrity: sha256(JSON.stringify(state)) };
  const handoffState = { ...sealed, checksum: checksumOf(sealed) };
  const payload = gzipSync(JSON.stringify(handoffState)).toString("base64");
  return {
    handoffState,
    handoffBlock: [title, "To go on, pass this whole block to resume_from_handoff.", START, payload, END].join("\n"),
  };
}

export function unpackHandoff(block: string): Fields {
  const damaged = (why: string): Failure =>
    invalidInput(
      `The handoff is damaged: ${why}.`,
      "Pass the whole block exactly as prepare_handoff gave it, or prepare a new one.",
    );
  const [start, end] = [block.lastIndexOf(START), block.lastIndexOf(END)];
  if (start < 0 || end < start) throw damaged("its start or end line is missing");
  let state: Fields;
  try {
    const packed = Buffer.from(block.slice(start + START.length, end), "base64");
    state = asFields(JSON.parse(gunzipSync(packed, { maxOutputLength: 2 * LIMITS.memoryBytes }).toString()));
  } catch {
    throw damaged("its payload cannot be unpacked");
  }
  const { checksum, ...sealed } = state;
  const { integrity, ...content } = sealed;
  if (checksum !== checksumOf(sealed) || (integrity !== undefined && integrity !== sha256(JSON.stringify(content))))
    throw damaged("its checksum does not match");
  return content;
}

function checksumOf(state: Fields): string {
  return sha256(
    JSON.stringify(
      state,
      Object.keys(state).sort((a, b) => a.localeCompare(b, "en")),
    ),
  );
}

function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}
