import { isDeepStrictEqual } from "node:util";
import { diffArrays } from "diff";
import {
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  parseDocument,
  type YAMLMap,
  type YAMLSeq,
} from "yaml";
import { type Fields, isFields } from "../../base/fields.ts";
import { dumpYaml } from "./yaml.ts";

interface Splice {
  from: number;
  to: number;
  text: string;
}

/** Rewrites valid YAML so that it means `after`, touching only the text of the values that differ. */
export function spliceYaml(source: string, before: Fields, after: Fields): string | undefined {
  const { contents, errors } = parseDocument(source);
  if (errors.length || !isMap(contents)) return undefined;
  const splicer = new Splicer(source);
  const splices = contents.flow ? splicer.within(contents, before, after) : splicer.map(contents, before, after);
  if (!splices) return undefined;
  let result = "";
  let at = 0;
  for (const { from, to, text } of splices.sort((a, b) => a.from - b.from || a.to - b.to)) {
    result += source.slice(at, from) + text;
    at = Math.max(at, to);
  }
  return result + source.slice(at);
}

class Splicer {
  constructor(private readonly source: string) {}

  /** Undefined when the node cannot be changed from inside, and has to be written anew. */
  within(node: unknown, before: unknown, after: unknown): Splice[] | undefined {
    if (isDeepStrictEqual(before, after)) return [];
    if (isScalar(node)) return this.scalar(node, after);
    if (!isCollection(node) || typeof after !== "object" || after === null) return undefined;
    if (node.flow) return this.flow(node, before, after);
    if (Object.keys(after).length === 0) return undefined;
    if (isMap(node) && isFields(before) && isFields(after)) return this.map(node, before, after);
    return isSeq(node) && Array.isArray(before) && Array.isArray(after) ? this.list(node, before, after) : undefined;
  }

  map(node: YAMLMap, before: Fields, after: Fields): Splice[] | undefined {
    const splices: Splice[] = [];
    const indent = this.column(start(node));
    let last = 0;
    for (const { key: keyNode, value } of node.items) {
      if (!isScalar(keyNode)) return undefined;
      const key = String(keyNode.value);
      const colon = this.source.indexOf(":", end(keyNode)) + 1;
      last = this.lineEnd(Math.max(colon, isNode(value) ? this.valueEnd(value) : 0));
      if (key === "<<") continue;
      if (Object.hasOwn(after, key)) {
        splices.push(
          ...(this.within(value, before[key], after[key]) ?? [this.rewrite(colon, last, after[key], indent)]),
        );
      } else if (this.source.slice(start(keyNode) - indent, start(keyNode)).trim()) {
        return undefined;
      } else {
        splices.push({ from: start(keyNode) - indent, to: last, text: "" });
      }
    }
    const added = Object.entries(after).filter(([key]) => !Object.hasOwn(before, key));
    if (added.length)
      splices.push({ from: last, to: last, text: indented(dumpYaml(Object.fromEntries(added)), indent) });
    return splices;
  }

  private list(node: YAMLSeq, before: unknown[], after: unknown[]): Splice[] | undefined {
    const indent = this.column(start(node));
    if (this.source.slice(start(node) - indent, start(node)).trim() || !node.items.every(isNode)) return undefined;
    const spans = node.items.map((item) => ({
      from: this.lineStart(this.source.lastIndexOf("-", start(item) - 1)),
      to: this.lineEnd(this.valueEnd(item)),
    }));
    const write = (items: unknown[]): string => (items.length ? indented(dumpYaml(items), indent) : "");
    return gaps(before, after).flatMap(({ at, removed, added }): Splice[] => {
      const replaced = spans.slice(at, at + removed).flatMap((span, offset): Splice[] => {
        const inner =
          removed === added.length && this.within(node.items[at + offset], before[at + offset], added[offset]);
        return inner || [{ ...span, text: write(added.slice(offset, offset + 1)) }];
      });
      const from = spans[at + removed - 1]?.to ?? this.lineStart(start(node));
      return [...replaced, { from, to: from, text: write(added.slice(removed)) }];
    });
  }

  private flow(node: YAMLMap | YAMLSeq, before: unknown, after: object): Splice[] | undefined {
    if (
      isMap(node) &&
      isFields(before) &&
      isFields(after) &&
      isDeepStrictEqual(Object.keys(before), Object.keys(after))
    ) {
      const inner = node.items.map(({ key, value }) => {
        const name = String(isScalar(key) ? key.value : key);
        const written = isScalar(value) && !isDeepStrictEqual(before[name], after[name]);
        return written ? [replace(value, flowText(after[name], value))] : this.within(value, before[name], after[name]);
      });
      if (inner.every((splices) => splices !== undefined)) return inner.flat();
    }
    if (node.items.length === 0 && Object.values(after).some((item) => typeof item === "object")) return undefined;
    if (!isSeq(node) || !Array.isArray(before) || !Array.isArray(after) || !node.items.every(isNode)) {
      return [replace(node, flowText(after))];
    }
    const written = new Map(
      node.items.map((item, at) => [JSON.stringify(before[at]), this.source.slice(start(item), end(item))]),
    );
    const [first, second] = node.items;
    const last = node.items.at(-1);
    if (!first || !last || after.length === 0) return [replace(node, flowText(after))];
    const gap = second ? this.source.slice(end(first), start(second)) : ", ";
    const items = after.map((item) => written.get(JSON.stringify(item)) ?? flowText(item, last));
    return [{ from: start(first), to: end(last), text: items.join(gap.replace(/(?<![ \t])[ \t]*#.*/g, "")) }];
  }

  private scalar(node: Node, after: unknown): Splice[] | undefined {
    if (!isScalar(node) || start(node) === end(node) || node.type?.startsWith("BLOCK")) return undefined;
    if (typeof after === "object" || String(after).includes("\n")) return undefined;
    return [replace(node, quotedLike(node, after) ?? dumpYaml({ k: after }).slice(3, -1))];
  }

  /** Replaces everything after a key's colon, keeping a comment on the key's own line. */
  private rewrite(colon: number, to: number, value: unknown, indent: number): Splice {
    const keyLine = this.source.slice(colon, this.lineEnd(colon)).trimEnd();
    const comment =
      /^\s*(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^"'#\s](?:[^#]*[^#\s])?|(?=\s#))(\s+#.*)$/.exec(keyLine)?.[1] ?? "";
    const written = dumpYaml({ k: value }).slice(2);
    const firstLine = written.indexOf("\n");
    return {
      from: colon,
      to,
      text: `${written.slice(0, firstLine)}${comment}\n${indented(written.slice(firstLine + 1), indent)}`,
    };
  }

  /** Where a value ends, excluding the trailing blank lines and comments in the parser's range. */
  private valueEnd(node: Node): number {
    const last = isCollection(node) && !node.flow ? node.items.at(-1) : undefined;
    const inner = isMap(node) && isFields(last) ? (last.value ?? last.key) : last;
    if (isNode(inner)) return this.valueEnd(inner);
    let at = end(node);
    while (at > 0 && /\s/.test(this.source.charAt(at - 1))) at--;
    return at;
  }

  private lineStart(at: number): number {
    return at === 0 ? 0 : this.source.lastIndexOf("\n", at - 1) + 1;
  }

  private lineEnd(at: number): number {
    return this.source.indexOf("\n", at) + 1 || this.source.length;
  }

  private column(at: number): number {
    return at - this.lineStart(at);
  }
}

/** The diff of two lists as splices: the old index, the number of items removed, and the items inserted. */
function gaps(before: unknown[], after: unknown[]): { at: number; removed: number; added: unknown[] }[] {
  const keys = (items: unknown[]): string[] => items.map((item) => JSON.stringify(item));
  const found: ReturnType<typeof gaps> = [];
  let oldAt = 0;
  let newAt = 0;
  for (const { added, removed, count } of diffArrays(keys(before), keys(after))) {
    const open = found.at(-1);
    if (removed) found.push({ at: oldAt, removed: count, added: [] });
    if (added && open && open.at + open.removed === oldAt) open.added = after.slice(newAt, newAt + count);
    else if (added) found.push({ at: oldAt, removed: 0, added: after.slice(newAt, newAt + count) });
    if (!added) oldAt += count;
    if (!removed) newAt += count;
  }
  return found;
}

function quotedLike(node: unknown, value: unknown): string | undefined {
  if (!isScalar(node) || typeof value !== "string" || /[\p{C}\u2028\u2029]/u.test(value)) return undefined;
  if (node.type === "QUOTE_SINGLE") return `'${value.replaceAll("'", "''")}'`;
  return node.type === "QUOTE_DOUBLE" ? JSON.stringify(value) : undefined;
}

function flowText(value: unknown, like?: Node): string {
  return quotedLike(like, value) ?? dumpYaml([value], 0).trimEnd().slice(1, -1);
}

function replace(node: Node, text: string): Splice {
  return { from: start(node), to: end(node), text };
}

function start(node: Node): number {
  return node.range?.[0] ?? 0;
}

function end(node: Node): number {
  return node.range?.[1] ?? 0;
}

function indented(text: string, columns: number): string {
  return text.replace(/(^|\n)(?=[^\n])/g, `$1${" ".repeat(columns)}`);
}
