import { checkName } from "../../base/names.ts";
import { operation, planned } from "../../pipeline/operation.ts";
import { target, text } from "../../pipeline/parameters.ts";
import { readBundle } from "../../portfolio/bundle.ts";
import { planAdd } from "./add.ts";
import { alreadyExists, withSameName } from "./checks.ts";
import { suffixOf } from "./move.ts";

export const copyElement = operation({
  name: "copy_element",
  endpoint: "create",
  safety: { permission: "once", writes: true, localOnly: false, equivalents: ["create_element", "get_element"] },
  category: "Element Lifecycle",
  description: "Copy an element under a new name, with a skill's files. The copy is not active.",
  params: { ...target, new_name: text.describe("The copy's name") },
  example: { element_name: "debug-detective", new_name: "Bug Hunter" },
  async handle(params, call) {
    const { new_name: name } = params;
    checkName(name);
    const stored = call.find(params);
    const { path, element } = stored;
    const { type } = element;
    const [namesake] = withSameName(call, type, name);
    if (namesake) throw alreadyExists(namesake, "Choose another new_name.");
    const { editElement } = await import("../../elements/edit.ts");
    // Dollhouse tells elements apart by unique_id.
    const bytes = editElement(stored, { name, unique_id: null });
    const { folders } = call.portfolio;
    const bundle = readBundle(folders.bundle(path));
    const suffix = suffixOf({ type, path });
    // As with a file from elsewhere, faults that the original has do not stop it.
    const { files, result } = planAdd(call, { type, name, bytes, suffix, bundle, foreign: true });
    return planned({
      summary: `Make a copy of the ${type} "${element.name}", named "${name}"`,
      preview: files.map((file) => `Writes ${file.path}`).join("\n"),
      files,
      finish: () => result,
    });
  },
});
