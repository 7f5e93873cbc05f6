import type { Fields } from "../../elements/fields.ts";
import type { Stored } from "../../portfolio/portfolio.ts";
import type { ActiveElement } from "../../state/lineup.ts";
import { identify } from "../elements/views.ts";
import type { Call } from "../pipeline/call.ts";

/** Turns active elements into what the AI needs in order to act on them. */
export class Delivery {
  constructor(private readonly call: Call) {}

  of(stored: Stored): Fields {
    const { description, instructions, content, metadata } = stored.element;
    return { ...identify(stored), description, instructions, content, gatekeeper: metadata.gatekeeper };
  }

  ofActive({ name, type, path, file, via, fault, policy }: ActiveElement): Fields {
    const loaded = this.call.portfolio.reader.load(type, file);
    const standing = { element_name: name, element_type: type, path, ...(via.length > 0 && { via }) };
    if (!loaded?.element || fault)
      return { ...standing, warning: `${fault}. Its policy stays in force as last read.`, policy };
    return { ...standing, ...this.of({ element: loaded.element, bytes: loaded.bytes, path, file }) };
  }
}
