import { z } from "zod";
import { LIMITS } from "../base/limits.ts";
import { ELEMENT_TYPES } from "../elements/element.ts";

/** Parameters that many operations share. Each schema is built once, which keeps start-up short. */

export const text = z.string();
export const texts = z.array(text);
export const flag = z.boolean();
export const object = z.record(text, z.unknown());
export const positive = z.number().int().min(1);
export const offset = z.number().int().min(0);

export const elementName = text.min(1).max(1000).describe("Its name, slug, file name or path");
export const elementType = z.enum(ELEMENT_TYPES);
export const typeFilter = elementType.optional().describe("Only this type");
export const target = {
  element_name: elementName,
  element_type: elementType.optional().describe("Needed only when several types share the name"),
};

export const query = text.min(1).max(LIMITS.queryLength).describe("Plain words; nothing in them is syntax");
export const fields = texts.optional().describe("Dotted paths to keep, or one of minimal, standard, full");
export const revision = text.optional().describe("From get_element: fail with CONFLICT if the file has changed since");
export const dryRun = flag.optional().describe("Show what would happen, and change nothing");
export const overwrite = flag.optional().describe("Replace an element of the same name; the old version is kept");

export const paging = {
  page: positive.optional().describe("From 1"),
  pageSize: positive.optional().describe(`20 by default, at most ${LIMITS.pageSize}`),
  limit: positive.optional().describe("Same as pageSize"),
  offset: offset.optional().describe("Rows to skip, instead of page"),
  pagination: z
    .object({ page: positive, pageSize: positive, limit: positive, offset })
    .partial()
    .optional()
    .describe("The same four, nested"),
};
