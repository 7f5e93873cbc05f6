import type { Fields } from "../base/fields.ts";
import type { ActiveElement, ElementFile } from "../gatekeeper/active-element.ts";

/** Something that was activated, or is running, in its own right. */
export interface Activation extends ElementFile {
  /** What an ensemble's conditions are evaluated against. */
  context?: Fields;
  /** The id of the agent run that holds it. */
  run?: string;
  /** The files of members that were deactivated one by one. */
  without?: string[];
}

/** Everything that is active in one workspace. */
export interface ActiveSet {
  roots: Activation[];
  /** What a server's operator keeps active, and nobody can lift. */
  pinned?: Activation[];
  /** The roots and all that they bring, worked out from the files. */
  active: ActiveElement[];
  /** Policy versions whose `allow` rules the person has agreed to. */
  trusted: string[];
  /** Whether some member could not be found, and so is worth looking for again. */
  incomplete: boolean;
}

export const NOTHING_ACTIVE: ActiveSet = { roots: [], active: [], trusted: [], incomplete: false };
