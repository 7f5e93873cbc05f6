import { join, relative } from "node:path";
import { notFound } from "../../base/failure.ts";
import { discover, type Found } from "../../clients/discover.ts";
import type { ElementType } from "../../elements/element.ts";
import type { Reading } from "../../elements/read.ts";
import type { Validation } from "../../elements/validate.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation } from "../../pipeline/operation.ts";
import { flag, target, text, typeFilter } from "../../pipeline/parameters.ts";
import { nameOf } from "../../portfolio/catalog.ts";
import { isInside } from "../../storage/files.ts";
import { findIssues } from "./checks.ts";
import type { Identity } from "./views.ts";

export interface ValidationReport extends Validation, Identity {
  valid: boolean;
}

const strict = flag.optional().describe("Count warnings as failures");

export const validateElement = operation({
  name: "validate_element",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Element Lifecycle",
  description: "Check an element's file: errors, warnings and keys without effect, each with its line.",
  params: { ...target, strict },
  example: { element_name: "debug-detective", element_type: "persona", strict: true },
  handle(params, call) {
    const location = call.locate(params);
    const loaded = call.portfolio.load(location) ?? call.portfolio.open(location);
    return validateFile(call, location.type, location.path, loaded, params.strict);
  },
});

export const validatePortfolio = operation({
  name: "validate_portfolio",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["validate_element"] },
  category: "Element Lifecycle",
  description: "Check every element, and list the files that have something to report.",
  params: {
    path: text.optional().describe("On the command line only: a file or folder to check instead"),
    element_type: typeFilter,
    strict,
  },
  example: {},
  reads: ({ path }) => path,
  handle({ path, element_type, strict: strictly }, call) {
    const { portfolio } = call;
    const reports = filesToCheck(call, path, element_type).flatMap(({ type, file, shown }) => {
      const loaded = portfolio.reader.load(type, file, false);
      return loaded ? [validateFile(call, type, shown, loaded, strictly, isInside(portfolio.folders.root, file))] : [];
    });
    const blocked = path ? [] : portfolio.indexer.blockedFolders(call.types(element_type));
    const all = [
      ...reports,
      ...blocked.map(({ path: where, ...error }) => ({
        valid: false,
        path: where,
        errors: [error],
        warnings: [],
        suggestions: [],
      })),
    ];
    const invalid = all.filter(({ valid }) => !valid).length;
    const files = all.filter(
      ({ errors, warnings, suggestions }) => errors.length + warnings.length + suggestions.length > 0,
    );
    return { valid: invalid === 0, checked: all.length, invalid, files };
  },
});

/** The files under `path`, or those of the portfolio, each with the path that a report shows. */
export function filesToCheck(call: Call, path?: string, type?: ElementType): (Found & { shown: string })[] {
  const { catalog, folders } = call.portfolio;
  if (!path) {
    const types = call.types(type);
    return catalog
      .paths()
      .filter((one) => types.includes(one.type))
      .map((one) => ({ type: one.type, file: folders.file(one.path), shown: one.path }));
  }
  const start = call.typedPath(path);
  const found = discover(start, type).map((one) => ({ ...one, shown: join(path, relative(start, one.file)) }));
  if (found.length === 0)
    throw notFound(`${path} holds no elements.`, "If its files have no front matter, say what they are with --type.");
  return found;
}

export function validateFile(
  call: Call,
  type: ElementType,
  path: string,
  file: Reading & { bytes: Buffer },
  strictly = false,
  withReferences = true,
): ValidationReport {
  const { element, problem, bytes } = file;
  const validation = element
    ? findIssues(call, { element, path, bytes }, withReferences)
    : { errors: [problem], warnings: [], suggestions: [] };
  const valid = validation.errors.length === 0 && !(strictly && validation.warnings.length > 0);
  return { valid, element_name: nameOf(path, element), element_type: type, path, ...validation };
}
