import { z } from "zod";
import { LIMITS } from "../../base/limits.ts";
import type { Call } from "../../pipeline/call.ts";
import { operation } from "../../pipeline/operation.ts";
import { positive, target, text } from "../../pipeline/parameters.ts";
import { warned } from "../../pipeline/results.ts";
import type { Located } from "../../portfolio/catalog.ts";
import { REVERSE, referenceEdges } from "../../portfolio/references.ts";
import { stem, wordsOf } from "../../portfolio/terms.ts";
import { type Identity, identify, unreadableWarnings } from "../elements/index.ts";
import { similarTo } from "./similar.ts";
import { triggerMap } from "./triggers.ts";

const COMMON = { endpoint: "read", category: "Intelligence" } as const;
const KINDS = ["contains", "contained_by", "uses", "used_by", "similar_to"] as const;
const SIMILAR = 0.05;
const SIMILAR_SHOWN = 5;
const MAX_RELATIONSHIPS = 500;

const limit = positive.max(LIMITS.pageSize);

export const searchByVerb = operation({
  ...COMMON,
  name: "search_by_verb",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: ["search_elements"] },
  description: "The elements that a verb should bring to mind, by their triggers.",
  params: { verb: text.min(1).max(LIMITS.nameLength), limit: limit.default(20) },
  example: { verb: "debugging" },
  handle({ verb, limit: size }, call) {
    const stemmed = (words: string): string =>
      wordsOf(words.replace(/ys(e|ing)$/, "yz$1").replace(/is(e|ing)$/, "iz$1"))
        .map(stem)
        .join(" ");
    const wanted = stemmed(verb);
    const matches = [...triggerMap(call.portfolio.catalog.summaries(call.types()))]
      .filter(([trigger]) => stemmed(trigger) === wanted)
      .flatMap(([, list]) => list);
    const distinct = [...new Map(matches.map((match) => [match.summary.path, match])).values()].sort(
      (a, b) => Number(b.declared) - Number(a.declared),
    );
    const items = distinct.slice(0, size).map(({ summary, declared }) => ({
      ...row(summary),
      description: summary.description,
      matchedIn: [declared ? "triggers" : "description"],
    }));
    return {
      verb,
      items,
      total: distinct.length,
      ...warned(unreadableWarnings(call, call.types())),
      ...(items.length === 0 && { hint: "No trigger matches. search_elements looks at all the text." }),
    };
  },
});

export const findSimilarElements = operation({
  ...COMMON,
  name: "find_similar_elements",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "The elements whose words overlap most with one element's, rare words counting for more.",
  params: {
    ...target,
    limit: limit.default(10),
    threshold: z.number().min(0).max(1).default(SIMILAR).describe("1 is identical; related elements score about 0.1"),
  },
  example: { element_name: "code-review", threshold: 0 },
  handle(params, call) {
    const stored = call.find(params);
    const similar = similarTo(call, stored.path, stored.element, params.limit).filter(
      ({ similarity }) => similarity >= params.threshold,
    );
    return {
      ...identify(stored),
      items: similar.map((one) => ({
        ...row(one),
        description: one.description,
        similarity: one.similarity,
        sharedTerms: one.sharedTerms,
      })),
    };
  },
});

export const getElementRelationships = operation({
  ...COMMON,
  name: "get_element_relationships",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "What an element contains and uses, what contains and uses it, and what is like it.",
  params: {
    ...target,
    relationship_types: z.array(z.enum(KINDS)).optional(),
    depth: positive.max(5).default(1).describe("Hops to follow. Likeness is not followed"),
  },
  example: { element_name: "code-review", depth: 2 },
  handle(params, call) {
    const stored = call.find(params);
    const { element, path } = stored;
    const kinds = params.relationship_types?.length ? params.relationship_types : KINDS;
    const neighbours = neighbourhood(call);
    const items: (Identity & { relationship: string; from: string; hops: number; missing?: boolean })[] = [];
    const seen = new Set([path]);
    let frontier: Located[] = [{ type: element.type, name: element.name, path }];
    for (let hops = 1; hops <= params.depth && items.length < MAX_RELATIONSHIPS; hops++) {
      frontier = frontier.flatMap((from) =>
        (neighbours.get(from.path) ?? []).flatMap(({ kind, other }) => {
          if (!kinds.includes(kind) || (hops > 1 && seen.has(other.path))) return [];
          items.push({
            ...row(other),
            relationship: kind,
            from: from.path,
            hops,
            ...(!other.path && { missing: true }),
          });
          seen.add(other.path);
          return other.path ? [other] : [];
        }),
      );
    }
    const similar = kinds.includes("similar_to")
      ? similarTo(call, path, element, SIMILAR_SHOWN).filter(({ similarity }) => similarity >= SIMILAR)
      : [];
    const alike = similar.map((one) => ({
      ...row(one),
      relationship: "similar_to",
      from: path,
      hops: 1,
      strength: one.similarity,
    }));
    return {
      ...identify(stored),
      items: [...items.slice(0, MAX_RELATIONSHIPS), ...alike],
      ...(items.length > MAX_RELATIONSHIPS && { omitted: items.length - MAX_RELATIONSHIPS }),
    };
  },
});

export const getRelationshipStats = operation({
  ...COMMON,
  name: "get_relationship_stats",
  safety: { permission: "auto", writes: false, localOnly: false, equivalents: [] },
  description: "Counts of references between elements, the most used elements, and references that lead nowhere.",
  params: {},
  example: {},
  handle(_params, call) {
    const edges = referenceEdges(call.portfolio.catalog, call.types());
    const resolved = edges.filter(({ to }) => to.path);
    const uses = new Map<string, Identity & { count: number }>();
    for (const { to } of resolved) uses.set(to.path, { ...row(to), count: (uses.get(to.path)?.count ?? 0) + 1 });
    const count = (wanted: string): number => resolved.filter(({ kind }) => kind === wanted).length;
    return {
      totalRelationships: resolved.length,
      byType: { contains: count("contains"), uses: count("uses") },
      mostUsed: [...uses.values()].sort((a, b) => b.count - a.count).slice(0, 10),
      unresolved: edges
        .filter(({ to }) => !to.path)
        .slice(0, LIMITS.pageSize)
        .map(({ from, to }) => ({ from: from.path, element_name: to.name, element_type: to.type })),
    };
  },
});

function row({ name, type, path }: Located): Identity {
  return { element_name: name, element_type: type, path };
}

function neighbourhood(call: Call): Map<string, { kind: (typeof KINDS)[number]; other: Located }[]> {
  const neighbours: ReturnType<typeof neighbourhood> = new Map();
  const add = (path: string, kind: (typeof KINDS)[number], other: Located): void => {
    const list = neighbours.get(path) ?? [];
    list.push({ kind, other });
    neighbours.set(path, list);
  };
  for (const { from, to, kind } of referenceEdges(call.portfolio.catalog, call.types())) {
    add(from.path, kind, to);
    add(to.path, REVERSE[kind], from);
  }
  return neighbours;
}
