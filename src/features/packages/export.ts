import { homedir } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { located } from "../../base/failure.ts";
import { EXPORT_TARGETS, FORMATS } from "../../clients/all.ts";
import type { Formats } from "../../clients/client.ts";
import { EXAMPLE } from "../../clients/examples.ts";
import { skillFile } from "../../clients/portable.ts";
import { plural } from "../../elements/element.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, planned } from "../../pipeline/operation.ts";
import { dryRun, flag, text, texts, typeFilter } from "../../pipeline/parameters.ts";
import type { BundledFile } from "../../portfolio/bundle.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import { digest, readIfPresent, writeDurably } from "../../storage/files.ts";
import { bundleOf } from "./skill-files.ts";

/** The files that export wrote, by path, with the digest of what it wrote. */
type Written = Record<string, string>;

interface ExportRow {
  element_name: string;
  element_type: string;
  status: "written" | "unchanged" | "skipped" | "not carried";
  path?: string;
  reason?: string;
  lost?: string[];
}

interface Output {
  path: string;
  files: BundledFile[];
  lost: string[];
}

export const exportToClient = operation({
  name: "export_to_client",
  endpoint: "read",
  safety: { permission: "auto", writes: true, localOnly: false, equivalents: ["export_element", "get_element"] },
  forPeople: true,
  category: "Element Lifecycle",
  description:
    "Write skills, personas and agents in another client's own format. It overwrites only files that it wrote and that are unchanged.",
  params: {
    to: z.enum([...EXPORT_TARGETS, "all"]),
    names: texts.default([]).describe("By default, everything"),
    element_type: typeFilter,
    folder: text.default(".").describe("The project"),
    global: flag.optional().describe("Write to the user's home instead"),
    dry_run: dryRun,
  },
  example: { to: EXAMPLE.export, names: ["code-review"] },
  async handle({ to, names, element_type, folder, global = false, dry_run }, call) {
    const { workspace, portfolio } = call;
    const base = call.typedPath(global ? homedir() : folder);
    const key = workspace.userKey("exports");
    const ours = (await workspace.store.get<Written>(key)) ?? {};
    const types = call.types(element_type);
    const chosen = names.length
      ? names.map((element_name) => call.find({ element_name, element_type }))
      : portfolio.catalog.summaries(types).map((summary) => portfolio.open(summary));
    const writes = new Map<string, BundledFile>();
    const owners = new Map<string, string>();
    const items = chosen.flatMap((stored): ExportRow[] => {
      const row = { element_name: stored.element.name, element_type: stored.element.type };
      const outputs = (to === "all" ? EXPORT_TARGETS : [to]).flatMap(
        (client) => outputFor(call, stored, FORMATS[client], base, global) ?? [],
      );
      if (outputs.length === 0)
        return [{ ...row, status: "not carried", reason: `${to} has no place for ${plural(stored.element.type)}` }];
      return outputs.flatMap(({ path, files, lost }): ExportRow[] => {
        if (owners.get(path) === stored.path) return [];
        const states = files.map((file) => stateOf(file, ours));
        const reason = owners.has(path)
          ? `${owners.get(path)} has the same name`
          : states.includes("foreign")
            ? "a file is there that Troupe did not write, or that was changed since"
            : undefined;
        if (reason) return [{ ...row, status: "skipped", path, reason }];
        owners.set(path, stored.path);
        for (const [at, file] of files.entries()) if (states[at] === "ours") writes.set(file.name, file);
        return [{ ...row, status: states.includes("ours") ? "written" : "unchanged", path, lost }];
      });
    });
    const problems = names.length
      ? []
      : portfolio.catalog.problems(types).map((problem) => located(problem.path, problem));
    return planned({
      summary: `Export to ${to}`,
      finish: async () => {
        const done: Written = {};
        try {
          for (const { name, bytes, mode } of dry_run ? [] : writes.values()) {
            writeDurably(name, bytes, mode);
            done[name] = digest(bytes);
            call.changed.push(name);
          }
        } finally {
          await workspace.store.update<Written>(key, (known) => ({ ...known, ...done }));
        }
        return { items, problems, dry_run };
      },
    });
  },
});

function outputFor(
  { portfolio }: Call,
  stored: Stored,
  { skills, agents }: Formats,
  base: string,
  global: boolean,
): Output | undefined {
  const { type } = stored.element;
  if (type === "agent" && agents) {
    const { name: stem, bytes, lost } = agents.write(stored);
    const path = join(base, (global && agents.userFolder) || agents.folder, stem + agents.extension);
    return { path, files: [{ name: path, bytes }], lost };
  }
  if (type !== "skill" && type !== "persona") return undefined;
  const { name: stem, bytes, lost } = skillFile(stored, skills.extraKeys);
  const path = join(base, skills.folder, stem);
  const files = [...bundleOf(portfolio, stored.path), { name: "SKILL.md", bytes }];
  return { path, files: files.map((file) => ({ ...file, name: join(path, file.name) })), lost };
}

function stateOf({ name, bytes }: BundledFile, ours: Written): "same" | "ours" | "foreign" {
  const present = readIfPresent(name);
  if (present?.equals(bytes)) return "same";
  return !present || ours[name] === digest(present) ? "ours" : "foreign";
}
