import { groupMultiselect, isCancel } from "@clack/prompts";
import { groupBy } from "../base/group-by.ts";
import type { Item } from "./import-report.ts";
import { cut, oneLine } from "./output.ts";
import { reportWidth } from "./report.ts";

/** Lets the person choose, by plugin or folder. All start out chosen, and cancelling chooses none. */
export async function pick(items: Item[]): Promise<Item[]> {
  const shown = (text: string): string => cut(oneLine(text), reportWidth() - 12);
  const several = new Set(items.map(({ origin }) => origin)).size > 1;
  const groups = groupBy(items, ({ origin, group, kind, element_type }) =>
    oneLine([several && origin, group].filter(Boolean).join("/") || (kind ?? element_type)),
  );
  const output = process.stderr.isTTY ? process.stderr : process.stdout;
  // A terminal that tells no size would get one letter to a line.
  output.columns ||= reportWidth();
  output.rows ||= 24;
  const chosen = await groupMultiselect({
    message: "Import which? Space switches an element or a group; Enter goes ahead.",
    options: Object.fromEntries(
      groups.map(([group, members]) => [
        group,
        members.map((item) => ({
          value: items.indexOf(item),
          label: shown(
            `${item.element_name} (${item.kind ?? item.element_type}${item.status === "replace" ? ", replaces yours" : ""})`,
          ),
        })),
      ]),
    ),
    initialValues: [...items.keys()],
    required: false,
    output,
  });
  return isCancel(chosen) ? [] : items.filter((_item, at) => chosen.includes(at));
}
