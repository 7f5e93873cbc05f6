/** Mends lines of `key: value` that start in the first column. */
type MendMap = (yaml: string) => string;

const KEY = /^(?:[\w$.-]+|"[^"\n]*"|'[^'\n]*') *:/;
const ITEM = /^-(?: +|(?=\n)|$)/;

/**
 * Mends what lies under a key by moving it to the first column, where the repairs work, and back again.
 * Undefined if the lines do not line up, since their parent would then be a guess.
 */
export function mendChildren(block: string, mendMap: MendMap, isValid: (yaml: string) => boolean): string | undefined {
  const [, head, children] = /^([^\n]*?:[ \t]*(?:[ \t]#.*)?\n(?:[ \t]*(?:#.*)?\n)*)([\s\S]+)$/.exec(block) ?? [];
  if (!head || !children) return undefined;
  const mendItem = (item: string): string | undefined => {
    if (isValid(`list:\n${item}`)) return item;
    const dash = ITEM.exec(item)?.[0] ?? "";
    const isMap = /^(?:[\w-]+:(?:\s|.*\n +[\w-]+:)|\n)/.test(item.slice(dash.length));
    if (!isMap) return mendMap(`item: ${item.slice(dash.length)}`).replace(/^"?item"?:/, "-");
    const mended = atFirstColumn(" ".repeat(dash.length) + item.slice(dash.length).replace(/^\n/, ""), mendMap);
    return mended && `-\n${mended}`;
  };
  const mendList = (list: string): string | undefined => {
    const items = list.split(/^(?=-(?:\s|$))/m).map(mendItem);
    return items.includes(undefined) ? undefined : items.join("");
  };
  const mended = atFirstColumn(children, (text) => {
    if (ITEM.test(text)) return mendList(text);
    return /^[[{]/.test(text) ? indent(text, 2) : mendMap(text);
  });
  return mended && head + mended;
}

function atFirstColumn(text: string, mend: (text: string) => string | undefined): string | undefined {
  const width = text.search(/[^ ]/);
  const lines = text.split("\n").map((line) => ({ line, margin: Math.max(line.search(/[^ ]|$/), 0) }));
  const strays = lines.filter(({ margin }) => margin < width).map(({ line }) => line.trimStart());
  if (strays.some((line) => KEY.test(line) || ITEM.test(line))) return undefined;
  const mended = mend(lines.map(({ line, margin }) => line.slice(Math.min(margin, width))).join("\n"));
  return mended && indent(mended, width);
}

function indent(text: string, width: number): string {
  return text.replace(/(^|\n)(?=[^\n])/g, `$1${" ".repeat(width)}`);
}
