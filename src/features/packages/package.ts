import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { invalidInput, notFound, tooLarge } from "../../base/failure.ts";
import { asFields, asList, asRecords, asText, type Fields, isFields, withoutUndefined } from "../../base/fields.ts";
import { LIMITS } from "../../base/limits.ts";
import { checkName } from "../../base/names.ts";
import { composeElement, type ElementDraft } from "../../elements/compose.ts";
import { type Element, type ElementType, parseType } from "../../elements/element.ts";
import { dumpYaml, tryYaml } from "../../elements/format/yaml.ts";
import { isSkillFolder, readElement } from "../../elements/read.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation, type Planned, planned, showing } from "../../pipeline/operation.ts";
import { object, overwrite, target, text } from "../../pipeline/parameters.ts";
import { decoded } from "../../pipeline/request.ts";
import { expandPath } from "../../settings/places.ts";
import { statIfPresent } from "../../storage/files.ts";
import { type IncomingElement, planAdd, type WriteResult } from "../elements/index.ts";
import { bundleOf } from "./skill-files.ts";

const IMPORT_HINT =
  'Pass what export_element returned, or {"element":{"type":"persona","name":"…","description":"…","instructions":"…"}}.';
const INLINE = /^\s*(\{|---)/;
const SUFFIX = /^(\/skill\.md|(\.agent)?\.md|\.ya?ml)$/i;

export const exportElement = operation({
  name: "export_element",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["get_element", "get_element_details"] },
  category: "Element Lifecycle",
  description: "Pack an element so that import_element gives back the same file, byte for byte.",
  params: { ...target, format: z.enum(["json", "yaml"]).default("json") },
  example: { element_name: "debug-detective", element_type: "persona" },
  handle(params, call) {
    const { element, path, bytes } = call.find(params);
    const files = bundleOf(call.portfolio, path).map((file) => ({
      name: file.name,
      ...pack(file.bytes),
      executable: file.mode !== undefined,
    }));
    const suffix = isSkillFolder(path) ? "/SKILL.md" : /(\.agent)?\.\w+$/.exec(path)?.[0].replace(/markdown/i, "md");
    const inner = { ...fieldsOf(element), file: { suffix, ...pack(bytes) }, ...(files.length > 0 && { files }) };
    return showing([element], {
      exportVersion: "1.0",
      exportedAt: new Date().toISOString(),
      elementType: element.type,
      elementName: element.name,
      format: params.format,
      data: params.format === "yaml" ? dumpYaml(inner) : JSON.stringify(inner),
    });
  },
});

export const importElement = operation({
  name: "import_element",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: false, equivalents: [] },
  category: "Element Lifecycle",
  description: "Add an element from the package that export_element made.",
  params: {
    data: object.describe("The package, or {element: {type, name, description, instructions, content, metadata}}"),
    overwrite,
  },
  example: {
    data: {
      element: { type: "skill", name: "knots", description: "Picks a knot", instructions: "Ask about the load first." },
    },
  },
  handle: (params, call) => planImport(call, unpackElement(params.data), params.overwrite),
});

export const importPersona = operation({
  name: "import_persona",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: false, equivalents: ["import_element"] },
  category: "Element Lifecycle",
  description: "Add a persona from a Markdown or JSON file, or from JSON text.",
  params: { source: text.min(1).describe("A path, or the JSON itself"), overwrite },
  example: { source: '{"name":"Pilot","description":"Guides ships in","instructions":"Speak in short orders."}' },
  reads: ({ source }) => (INLINE.test(source) ? undefined : source),
  handle({ source, overwrite: replace }, call) {
    const bytes = INLINE.test(source) ? Buffer.from(source) : readPersonaFile(source, call);
    const json = decoded(bytes.toString().replace(/^\ufeff/, ""));
    if (isFields(json))
      return planImport(call, unpackElement(json.data || json.element ? json : { element: json }, "persona"), replace);
    const { element, problem } = readElement("persona", source.length > 1000 ? "persona.md" : source, bytes);
    // Without this, any Markdown file on the machine could be read through Troupe.
    if (!element?.description)
      throw invalidInput(
        `That is not a persona: ${problem?.message ?? "its front matter has no description"}.`,
        "A persona starts with front matter that has a name and a description.",
      );
    return planImport(call, { type: "persona", name: element.name, bytes }, replace);
  },
});

function planImport(call: Call, incoming: IncomingElement, replace: boolean | undefined): Planned<WriteResult> {
  const { files, replaces, result } = planAdd(call, incoming, replace);
  return planned({
    summary: `Import the ${incoming.type} "${incoming.name}"${replaces ? " over the existing one" : ""}`,
    files,
    finish: () => result,
  });
}

function readPersonaFile(source: string, { caller }: Call): Buffer {
  const file = expandPath(source, caller.cwd);
  const stats = /\.(md|markdown|json)$/i.test(file) ? statIfPresent(file) : undefined;
  if (!stats?.isFile())
    throw notFound(
      `There is no Markdown or JSON file at ${file.slice(0, 300)}.`,
      "Pass the path of one, or JSON text.",
    );
  if (stats.size > LIMITS.elementBytes) throw tooLarge(`${file} is too large for a persona.`, "Split it.");
  return readFileSync(file);
}

function fieldsOf({ name, description, instructions, content, metadata, entries, type }: Element): Fields {
  return { name, description, instructions, content, metadata, ...(type === "memory" && { entries }) };
}

function unpackElement(outer: Fields, expected?: ElementType): IncomingElement {
  const body = outer.element ?? outer.data ?? outer;
  const json = decoded(body);
  const inner = asFields(typeof body === "string" && !isFields(json) ? tryYaml(body) : json);
  const { type: declared, element_type, name: given, element_name, file, files, ...fields } = inner;
  const { description, instructions, content, metadata, entries, ...others } = fields;
  const { name: innerName, description: innerDescription, ...keys } = { ...others, ...asFields(metadata) };
  const type = parseType(outer.elementType ?? element_type ?? declared ?? keys.type ?? expected);
  const name = asText(given ?? element_name ?? innerName);
  if (!type || !name) throw invalidInput(`The data gives no element ${type ? "name" : "type"}.`, IMPORT_HINT);
  if (expected && type !== expected) throw invalidInput(`That is a ${type}, not a ${expected}.`, "Use import_element.");
  checkName(name);
  const draft: ElementDraft = {
    type,
    name,
    description: asText(description ?? innerDescription),
    instructions: asText(instructions),
    content: asText(content),
    metadata: keys,
    entries: [...asList(entries), ...(type === "memory" && content ? [content] : [])],
  };
  const suffix = SUFFIX.exec(asText(asFields(file).suffix))?.[0];
  const fitting =
    suffix && (suffix.startsWith("/") ? type === "skill" : type === "memory" || suffix.endsWith("md"))
      ? suffix
      : undefined;
  const bundle = asRecords(files).map((one) => ({
    name: asText(one.name),
    bytes: unpack(one),
    mode: one.executable ? 0o777 : undefined,
  }));
  // The packed file is used only while it agrees with the keys beside it, so that changes to those count.
  const original = unpack(asFields(file));
  const reading = readElement(type, `${name}${fitting ?? ""}`, original).element;
  const agrees =
    reading &&
    isDeepStrictEqual(
      JSON.parse(JSON.stringify(fieldsOf(reading))),
      withoutUndefined({ name, description, instructions, content, metadata, entries }),
    );
  const folder = type === "skill" && bundle.length > 0 ? "/SKILL.md" : undefined;
  return {
    type,
    name,
    bytes: agrees ? original : composeElement(draft),
    suffix: folder ?? (agrees ? fitting : undefined),
    bundle: folder ? bundle : [],
  };
}

function pack(bytes: Buffer): Fields {
  return isUtf8(bytes) ? { text: bytes.toString() } : { base64: bytes.toString("base64") };
}

function unpack({ text: plain, base64 }: Fields): Buffer {
  return base64 ? Buffer.from(asText(base64), "base64") : Buffer.from(asText(plain));
}
