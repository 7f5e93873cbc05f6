import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { notFound } from "../../base/failure.ts";
import { didYouMean } from "../../base/names.ts";
import { skillFile } from "../../clients/portable.ts";
import { operation } from "../../pipeline/operation.ts";
import { elementName, slice, text } from "../../pipeline/parameters.ts";
import { partOf } from "../../pipeline/results.ts";
import { type BundledFile, heldAs, readBundle } from "../../portfolio/bundle.ts";
import { describeHeld } from "../../portfolio/held-back.ts";
import type { Portfolio } from "../../portfolio/portfolio.ts";

export const readSkillFile = operation({
  name: "read_skill_file",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["get_element"] },
  category: "Element Lifecycle",
  description: "Read one of the files bundled with a skill, as text or base64. Scripts are never run.",
  params: {
    element_name: elementName,
    path: text.min(1).describe("From the skill's folder, as activation lists it"),
    ...slice,
  },
  example: { element_name: "code-review", path: "SKILL.md" },
  handle({ element_name, path: given, ...wanted }, call) {
    const stored = call.find({ element_name, element_type: "skill" });
    const { folders } = call.portfolio;
    const path = posix.normalize(given.replaceAll("\\", "/"));
    const listing = folders.bundle(stored.path);
    const names = listing.files.map(({ name }) => name);
    // Only a name from the skill's own listing is opened, so no path leads out of it.
    const [file] = readBundle({
      folder: listing.folder,
      files: listing.files.filter(({ name }) => name === path),
      held: [],
    });
    const held = heldAs(listing, path);
    const bytes = path === "SKILL.md" ? skillFile(stored).bytes : file?.bytes;
    if (!bytes)
      throw notFound(
        `The skill "${stored.element.name}" has no file "${given}".`,
        `${held ? `${describeHeld(held)}. ` : didYouMean(path, names)}get_element lists its files.`,
      );
    const encoding = isUtf8(bytes) && !bytes.includes(0) ? "utf8" : "base64";
    const whole = bytes.toString(encoding);
    const part = partOf(wanted, whole.length);
    return {
      element_name: stored.element.name,
      path,
      size: bytes.length,
      encoding,
      part,
      content: whole.slice(part?.offset, part?.end),
    };
  },
});

export function bundleOf({ folders }: Portfolio, path: string): BundledFile[] {
  return readBundle(folders.bundle(path));
}
