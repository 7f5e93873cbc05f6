import {
  ProtocolError,
  ProtocolErrorCode,
  type ReadResourceResult,
  ResourceNotFoundError,
  type Server,
} from "@modelcontextprotocol/server";
import { z } from "zod";
import { Failure } from "../base/failure.ts";
import { asText, type Fields } from "../base/fields.ts";
import { portableName, skillFile } from "../clients/portable.ts";
import { parseDocument } from "../elements/format/document.ts";
import { bundleOf } from "../features/packages/skill-files.ts";
import type { Located } from "../portfolio/catalog.ts";
import type { Portfolio } from "../portfolio/portfolio.ts";
import { digest } from "../storage/files.ts";
import { type Dispatcher, pageAt, type ResourceRead } from "./dispatcher.ts";

export const SKILLS_EXTENSION = "io.modelcontextprotocol/skills";

const SKILL_URI = /^skill:\/\/([^/]+)\/(.+)$/;

/**
 * MCP's skills extension. The two methods are answered here rather than by the SDK's own class,
 * so that reading a file can pass the gatekeeper and put its question to the person.
 */
export function serveSkills(server: Server, portfolio: Portfolio, dispatcher: Dispatcher, modern: boolean): void {
  const listable = async (): Promise<Map<string, Located>> =>
    (await dispatcher.listableTypes()).includes("skill") ? skillsByName(portfolio) : new Map();
  const caching = modern ? { ttlMs: 0, cacheScope: "private" } : {};
  server.setRequestHandler(
    "skills/list",
    { params: z.looseObject({ cursor: z.string().optional() }).optional() },
    async (params) => {
      const { page, nextCursor } = pageAt([...(await listable()).values()], params?.cursor);
      return {
        skills: page.flatMap((place) => describe(portfolio, place) ?? []),
        ...(nextCursor && { nextCursor }),
        ...caching,
      };
    },
  );
  server.setRequestHandler("skills/get", { params: z.looseObject({ uri: z.string() }) }, async ({ uri }) => {
    const [, name = "", file] = SKILL_URI.exec(uri) ?? [];
    const place = file === "SKILL.md" ? (await listable()).get(name) : undefined;
    const skill = place && describe(portfolio, place);
    if (!skill)
      throw new ProtocolError(
        ProtocolErrorCode.InvalidParams,
        `There is no skill at ${uri}. skills/list has them all.`,
      );
    return { skill, ...caching };
  });
}

export function skillResource(portfolio: Portfolio, uri: string): ResourceRead {
  const [, name = "", file = ""] = SKILL_URI.exec(uri) ?? [];
  const place = skillsByName(portfolio).get(name);
  if (!place) throw new ResourceNotFoundError(uri);
  const shape = ({ encoding, content }: Fields): ReadResourceResult => ({
    contents: [
      encoding === "base64"
        ? { uri, mimeType: "application/octet-stream", blob: asText(content) }
        : { uri, mimeType: file.endsWith(".md") ? "text/markdown" : "text/plain", text: asText(content) },
    ],
  });
  return { operation: "read_skill_file", params: { element_name: place.path, path: decodeURIComponent(file) }, shape };
}

function skillsByName({ catalog }: Portfolio): Map<string, Located> {
  return new Map(
    catalog
      .paths()
      .filter(({ type }) => type === "skill")
      .map((place) => [portableName(place.name), place]),
  );
}

/** Nothing for a skill that cannot be read: listings of the portfolio report those. */
function describe(portfolio: Portfolio, place: Located): Fields | undefined {
  try {
    const { name, bytes } = skillFile(portfolio.open(place));
    const resources = [{ name: "SKILL.md", bytes }, ...bundleOf(portfolio, place.path)].map((file) => ({
      uri: `skill://${name}/${file.name.split("/").map(encodeURIComponent).join("/")}`,
      digest: `sha256:${digest(file.bytes, 64)}`,
      size: file.bytes.length,
    }));
    return { uri: `skill://${name}/SKILL.md`, frontmatter: parseDocument(bytes, "markdown").data, resources };
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}
