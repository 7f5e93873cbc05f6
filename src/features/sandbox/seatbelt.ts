import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fixedFolders, type Protection } from "./protection.ts";

/** Metadata stays readable, so that git sees a hidden file as unchanged. */
const RULES = {
  hidden: "deny file-read-data file-write* file-link",
  "read-only": "deny file-write* file-link",
  open: "allow file-read-data file-write* file-link",
};

/** The words that start a command in macOS's sandbox. Of the rules for one path the last wins, so parents come first. */
export function seatbelt(protections: Protection[], scratch: string): string[] {
  const quoted = (path: string): string => `"${path.replace(/["\\]/g, "\\$&")}"`;
  const profile = join(scratch, "profile.sb");
  const rules = [
    ...protections.map(
      ({ path, folder, level }) => `(${RULES[level]} (${folder ? "subpath" : "literal"} ${quoted(path)}))`,
    ),
    ...fixedFolders(protections).map((folder) => `(deny file-write-unlink (literal ${quoted(folder)}))`),
  ];
  writeFileSync(profile, ["(version 1)", "(allow default)", ...rules, ""].join("\n"));
  return ["/usr/bin/sandbox-exec", "-f", profile];
}
