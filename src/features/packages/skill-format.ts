import { z } from "zod";
import { invalidInput } from "../../base/failure.ts";
import { asFields, asText } from "../../base/fields.ts";
import { operation } from "../../pipeline/operation.ts";
import { flag, object, text } from "../../pipeline/parameters.ts";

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
    const convert = await import("./convert.ts");
    const mappingVersion = convert.MAPPING_VERSION;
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
      const { skill, warnings } = convert.toDollhouse(agent_skill ?? {}, params.path_mode === "lossless");
      const serious =
        params.security_mode === "strict" &&
        warnings.find(({ code, message }) => code === "invalid_input" && !message.includes("<script>"));
      if (serious)
        throw invalidInput(
          `${serious.path}: ${serious.message}.`,
          'Look at it, then convert with security_mode "warn".',
        );
      return {
        ...report(warnings, true),
        dollhouse: skill,
        dollhouse_markdown: convert.asMarkdown(skill),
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
      given ??
      (dollhouse_markdown
        ? convert.fromMarkdown(dollhouse_markdown)
        : original && convert.toDollhouse(original, true).skill);
    if (!skill)
      throw invalidInput(
        'This direction needs "dollhouse" or "dollhouse_markdown".',
        "get_element with source: true gives a skill's text.",
      );
    const { agentSkill, warnings } = convert.toAgentSkill(skill, original);
    return { ...report(warnings, original !== undefined), agent_skill: agentSkill };
  },
});
