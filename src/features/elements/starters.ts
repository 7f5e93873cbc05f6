import { notFound } from "../../base/failure.ts";
import { didYouMean, slug } from "../../base/names.ts";
import { stemOf } from "../../elements/read.ts";
import { NO_EFFECT, operation, planned } from "../../pipeline/operation.ts";
import { dryRun, texts } from "../../pipeline/parameters.ts";
import { readStarters, startersFolder } from "../../portfolio/starters.ts";
import { statIfPresent } from "../../storage/files.ts";

export const addStarters = operation({
  name: "add_starters",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: false, equivalents: [] },
  category: "Element Lifecycle",
  description: "Add the starter elements that the portfolio lacks. It overwrites nothing.",
  params: { names: texts.default([]).describe("Only these"), dry_run: dryRun },
  example: { dry_run: true },
  handle({ names, dry_run }, { services, portfolio: { catalog, folders } }) {
    const all = readStarters(startersFolder(services.installation));
    const known = all.map(({ path }) => stemOf(path));
    const unknown = names.find((name) => !known.includes(slug(name)));
    if (unknown)
      throw notFound(
        `There is no starter "${unknown}".`,
        `${didYouMean(unknown, known)}A dry run lists those that can be added.`,
      );
    const files = all
      .filter(({ path }) => names.length === 0 || names.map(slug).includes(stemOf(path)))
      .filter(
        ({ path }) =>
          catalog.match(stemOf(path), folders.typeOf(path)).length === 0 && !statIfPresent(folders.file(path)),
      );
    const added = files.map(({ path }) => path);
    return planned({
      summary: `Add ${files.length} starters`,
      preview: added.join("\n"),
      effects: dry_run ? NO_EFFECT : [],
      files: dry_run ? [] : files,
      finish: () => ({ added, dry_run }),
    });
  },
});
