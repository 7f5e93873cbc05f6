import { invalidInput } from "../base/failure.ts";
import type { MemoryEntry } from "../elements/memory/entry.ts";
import { readElement } from "../elements/read.ts";
import { isElementName } from "../portfolio/scan.ts";
import type { FileChange } from "../portfolio/writer.ts";
import type { Call } from "./call.ts";
import type { Plan } from "./operation.ts";
import type { Consent } from "./question.ts";

/** Their text is the caller's own, unlike an import's. */
const EDITORS = ["save_source", "create_element", "edit_element"];

/**
 * The files to write, in which an entry reads as the person's only if it is: they typed it, said yes to all of
 * its text, or it was theirs before. Every write passes here, so no operation can forge the mark.
 */
export async function attribute(
  call: Call,
  { files = [], ownWords }: Plan,
  consent: Consent | undefined,
): Promise<{ files: FileChange[]; byPerson: boolean }> {
  const { door, canAsk } = call.caller;
  const typed = door === "console" || (door === "cli" && canAsk);
  const approved = ownWords && consent?.shown && `\n${consent.shown}\n`.includes(`\n${ownWords.text}\n`);
  if (typed && EDITORS.includes(call.operation.name)) return { files, byPerson: false };
  const own = typed || approved ? ownWords : undefined;
  const planned = own ? await own.files() : files;
  const checked: FileChange[] = [];
  for (const change of planned) checked.push(await withoutFalseMarks(call, change, planned, own?.text));
  return { files: checked, byPerson: own !== undefined };
}

async function withoutFalseMarks(
  { portfolio }: Call,
  change: FileChange,
  all: FileChange[],
  ownText: string | undefined,
): Promise<FileChange> {
  const { path, after, appended, copied } = change;
  const isMemory = portfolio.folders.typeOf(path) === "memory" && isElementName("memory", path.replace(/.*\//, ""));
  if (!after || appended || copied || !isMemory) return change;
  let unproven = marked(path, after).filter(({ content }) => content !== ownText);
  const earlier = function* (): Generator<MemoryEntry[]> {
    for (const other of all)
      if (other === change || (!other.after && portfolio.folders.typeOf(other.path) === "memory"))
        yield marked(other.path, other.before);
    for (const backup of portfolio.history.of(path)) yield marked(path, portfolio.history.read(backup)?.bytes);
  };
  for (const version of unproven.length ? earlier() : []) {
    const theirs = new Set(version.map(({ content }) => content));
    unproven = unproven.filter(({ content }) => !theirs.has(content));
    if (unproven.length === 0) break;
  }
  if (unproven.length === 0) return change;
  const { rewriteEntries } = await import("../elements/memory/rewrite.ts");
  const patches = new Map(unproven.map(({ id }) => [id, { by: null }]));
  const bytes = rewriteEntries({ path, bytes: after }, { patches });
  const entries = readElement("memory", path, bytes).element?.entries;
  if (!entries || entries.some(({ id, by }) => by && patches.has(id)))
    throw invalidInput(
      `${path} has entries that would pass for the person's own.`,
      'Nothing was written. Give each entry an id, and no "by" key.',
    );
  return { ...change, after: bytes };
}

function marked(path: string, bytes: Buffer | undefined): MemoryEntry[] {
  return (bytes && readElement("memory", path, bytes).element?.entries.filter(({ by }) => by)) ?? [];
}
