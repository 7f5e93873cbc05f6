import { Failure } from "../base/failure.ts";
import { foldKey } from "../base/fields.ts";
import { didYouMean } from "../base/names.ts";
import { ENDPOINTS } from "../elements/policy.ts";
import type { Operation } from "./operation.ts";

/** What models try first, where the nearest spelling would send them the wrong way. */
const GUESSES: [RegExp, string][] = [
  [/^(rename|move_element)/i, "rename_element renames, with element_name and new_name."],
  [/^(copy|duplicate|clone|fork)/i, "copy_element copies, with element_name and new_name."],
  [/^(write|add|create|edit|delete)_(skill_)?file/i, "edit_element changes a skill's files, with files: {path: text}."],
  [/^(update|modify)_(element|persona|skill|template|agent|ensemble)/i, "edit_element changes an element."],
  [/^(remember|(add|save|store)_memory)/i, "addEntry adds to a memory."],
  [/^(recall|search_memor)/i, "recall answers a question from the memories."],
  [/^(undo|revert)/i, "restore_element brings back an earlier version."],
  [/^help$/i, "get_capabilities says what Troupe can do."],
];

export class Registry {
  /** By endpoint, then by name. */
  readonly all: Operation[];
  readonly forClients: Operation[];
  private readonly byName = new Map<string, Operation>();

  constructor(operations: Operation[]) {
    const rank = ({ endpoint }: Operation): number => ENDPOINTS.indexOf(endpoint);
    this.all = operations.toSorted((a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1));
    this.forClients = this.all.filter(({ forPeople }) => !forPeople);
    for (const operation of this.all) {
      for (const name of [operation.name, ...(operation.aliases ?? [])]) this.byName.set(foldKey(name), operation);
    }
  }

  find(name: string): Operation | undefined {
    return this.byName.get(foldKey(name));
  }

  get(name: string): Operation {
    const operation = this.find(name);
    if (operation) return operation;
    const near = GUESSES.find(([guess]) => guess.test(name))?.[1].concat(" ") ?? didYouMean(name, this.forClients);
    throw new Failure(
      "NOT_FOUND",
      `There is no operation "${name.slice(0, 80)}".`,
      `${near}The operation "introspect" lists them all.`,
    );
  }
}
