import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { z } from "zod";
import { Failure } from "../../base/failure.ts";
import { asFields, asText } from "../../base/fields.ts";
import { didYouMean } from "../../base/names.ts";
import { skillFile } from "../../clients/portable.ts";
import { operation } from "../../pipeline/operation.ts";
import { elementName, flag, object, text } from "../../pipeline/parameters.ts";
import { type BundledFile, readBundle } from "../../portfolio/bundle.ts";
import { folderOf } from "../../portfolio/folders.ts";
import type { Portfolio } from "../../portfolio/portfolio.ts";

export const readSkillFile = operation({
  name: "read_skill_file",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["get_element"] },
  category: "Element Lifecycle",
  description: "Read one of the files bundled with a skill, as text or base64. Scripts are never run.",
  params: { element_name: elementName, path: text.min(1).describe("From the skill's folder, as activation lists it") },
  example: { element_name: "code-review", path: "SKILL.md" },
  handle({ element_name, path: given }, call) {
    const stored = call.find({ element_name, element_type: "skill" });
    const { folders } = call.portfolio;
    const path = posix.normalize(given.replaceAll("\\", "/"));
    const names = folders.bundledFiles(stored.path);
    // Only a name from the folder's own listing is opened, so no path or link leads out of it.
    const [file] = names.includes(path) ? readBundle(folders.file(folderOf(stored.path)), [path]) : [];
    const bytes = path === "SKILL.md" ? skillFile(stored).bytes : file?.bytes;
    if (!bytes)
      throw new Failure(
        "NOT_FOUND",
        `The skill "${stored.element.name}" has no file "${given}".`,
        `${didYouMean(path, names)}get_element lists its files.`,
      );
    const encoding = isUtf8(bytes) && !bytes.includes(0) ? "utf8" : "base64";
    return { element_name: stored.element.name, path, size: bytes.length, encoding, content: bytes.toString(encoding) };
  },
});

export const convertSkillFormat = operation({
  name: "convert_skill_format",
  endpoint: "read",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  category: "Element Lifecycle",
  description:
    "Convert between an Agent Skills folder and a single-file skill. It writes nothing; Troupe reads both as they are.",
  params: {
    direction: z.enum(["agent_to_dollhouse", "dollhouse_to_agent"]),
    agent_skill: object
      .optional()
      .describe('"SKILL.md" to its text, and "scripts/" and the like to {file: text}. A binary is {base64}'),
    dollhouse: object.optional().describe("{metadata, instructions, content}"),
    dollhouse_markdown: text.optional(),
    roundtrip_state: object.optional().describe("From the conversion the other way"),
    prefer_roundtrip_state: flag.default(true),
    path_mode: z
      .enum(["safe", "lossless"])
      .default("safe")
      .describe("safe moves files of unusual folders under references/"),
    security_mode: z
      .enum(["warn", "strict"])
      .default("warn")
      .describe("strict refuses hidden characters and likely prompt injection"),
  },
  example: {
    direction: "agent_to_dollhouse",
    agent_skill: { "SKILL.md": "---\nname: knots\ndescription: Picks a knot\n---\nAsk about the load.\n" },
  },
  async handle(params) {
    const { direction, agent_skill, dollhouse, dollhouse_markdown } = params;
    const {
      asMarkdown,
      fromMarkdown,
      MAPPING_VERSION: mappingVersion,
      toAgentSkill,
      toDollhouse,
    } = await import("./convert.ts");
    const report = (warnings: { code: string; path: string }[], roundTripAvailable: boolean) => ({
      direction,
      mappingVersion,
      report: {
        mappingVersion,
        deterministic: true,
        roundTripAvailable,
        warnings,
        unsupportedFields: warnings.filter(({ code }) => code === "unsupported_field").map(({ path }) => path),
        metrics: { warningCount: warnings.length },
      },
    });
    if (direction === "agent_to_dollhouse") {
      const { skill, warnings } = toDollhouse(agent_skill ?? {}, params.path_mode === "lossless");
      const serious =
        params.security_mode === "strict" &&
        warnings.find(({ code, message }) => code === "invalid_input" && !message.includes("<script>"));
      if (serious)
        throw new Failure(
          "INVALID_INPUT",
          `${serious.path}: ${serious.message}.`,
          'Look at it, then convert with security_mode "warn".',
        );
      return {
        ...report(warnings, true),
        dollhouse: skill,
        dollhouse_markdown: asMarkdown(skill),
        roundtrip_state: { mappingVersion, agentSkill: agent_skill },
      };
    }
    const original =
      params.prefer_roundtrip_state && params.roundtrip_state ? asFields(params.roundtrip_state.agentSkill) : undefined;
    const given = dollhouse && {
      metadata: asFields(dollhouse.metadata),
      instructions: asText(dollhouse.instructions),
      content: asText(dollhouse.content),
    };
    const skill =
      given ?? (dollhouse_markdown ? fromMarkdown(dollhouse_markdown) : original && toDollhouse(original, true).skill);
    if (!skill)
      throw new Failure(
        "INVALID_INPUT",
        'This direction needs "dollhouse" or "dollhouse_markdown".',
        "get_element with source: true gives a skill's text.",
      );
    const { agentSkill, warnings } = toAgentSkill(skill, original);
    return { ...report(warnings, original !== undefined), agent_skill: agentSkill };
  },
});

export function bundleOf({ folders }: Portfolio, path: string): BundledFile[] {
  return readBundle(folders.file(folderOf(path)), folders.bundledFiles(path));
}
