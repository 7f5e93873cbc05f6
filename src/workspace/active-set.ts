import type { Fields } from "../base/fields.ts";
import type { ElementType } from "../elements/element.ts";
import type { Policy } from "../elements/policy.ts";

/** Something that was activated, or is running, in its own right. */
export interface Activation {
  file: string;
  path: string;
  type: ElementType;
  /** What an ensemble's conditions are evaluated against. */
  context?: Fields;
  /** The id of the agent run that holds it. */
  run?: string;
  /** The files of members that were deactivated one by one. */
  without?: string[];
}

export interface ActiveElement {
  file: string;
  path: string;
  type: ElementType;
  name: string;
  stamp: string;
  /** As last read. It outlives a file that breaks or disappears. */
  policy?: Policy;
  /** The `allow` rules that the person has agreed to. */
  granted: string[];
  /** The files that its members' names led to, which later namesakes cannot displace. */
  links: Record<string, Pick<Activation, "file" | "path" | "type">>;
  /** The ensembles and agents that bring it. */
  via: string[];
  /** Whether only agent runs hold it, so that it leaves when they end. */
  runOnly: boolean;
  pinned?: true;
  /** Why the file no longer gives the policy. */
  fault?: string;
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
