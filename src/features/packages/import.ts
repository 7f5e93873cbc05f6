import { notFound } from "../../base/failure.ts";
import { didYouMean } from "../../base/names.ts";
import { operation, planned, withoutEffect } from "../../pipeline/operation.ts";
import { dryRun, flag, overwrite, text, texts, typeFilter } from "../../pipeline/parameters.ts";
import { recordSources } from "./provenance.ts";

export const importElements = operation({
  name: "import_elements",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: false, equivalents: ["import_element"] },
  forPeople: true,
  category: "Element Lifecycle",
  description:
    "Copy the elements in a file or folder into the portfolio. Commands and rules become skills. `troupe import` fetches the source and calls this.",
  params: {
    path: text,
    origin: text.optional().describe("Recorded as the source, when the path is a temporary copy"),
    commit: text.optional().describe("Recorded as the source's commit"),
    boundary: text.optional().describe("The root of a fetched source. A link that leaves it is not followed"),
    missing: texts.default([]).describe("Paths in the source that could not be fetched, and so are not deleted"),
    only: texts.default([]).describe("Names to take, or paths in the source"),
    element_type: typeFilter,
    updating: flag.optional().describe("Take only what came from this source before and was not changed here"),
    overwrite,
    dry_run: dryRun,
  },
  example: { path: "../portfolio/skills", dry_run: true },
  reads: ({ path }) => path,
  async handle({ path, origin: named, dry_run, ...options }, call) {
    const start = call.typedPath(path);
    const origin = named ?? start;
    const { planImport } = await import("./import-plan.ts");
    const { items, passedOver, files, records, taken, offered } = await planImport(call, { ...options, start, origin });
    if (items.length === 0 && !options.updating) {
      const [wanted] = options.only;
      const reasons = passedOver
        .toSorted((a, b) => Number(b.fault ?? b.importable ?? 0) - Number(a.fault ?? a.importable ?? 0))
        .slice(0, 5)
        .map(({ from, reason }) => `${from} is passed over: ${reason}. `);
      throw notFound(
        `${origin} holds no ${wanted ? "such " : ""}elements.`,
        wanted
          ? `${didYouMean(wanted, offered)}--dry-run without a name lists them.`
          : `${reasons.join("")}Name a file to take it, or say what files with no front matter are with --type.`,
      );
    }
    const result = {
      origin,
      commit: options.commit,
      items,
      passed_over: passedOver,
      imported: dry_run ? 0 : taken,
      dry_run,
    };
    if (dry_run || Object.keys(records).length === 0) return withoutEffect(`Look at ${origin}`, result);
    return planned({
      summary: `Import ${taken} elements from ${origin}`,
      files,
      finish: async () => {
        await recordSources(call.workspace, call.portfolio.folders.root, records);
        return result;
      },
    });
  },
});
