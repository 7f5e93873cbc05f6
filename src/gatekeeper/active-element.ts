import type { ElementType } from "../elements/element.ts";
import type { Policy } from "../elements/policy.ts";

export interface ElementFile {
  /** On disk. */
  file: string;
  /** Within its portfolio. */
  path: string;
  type: ElementType;
}

export interface ActiveElement extends ElementFile {
  name: string;
  stamp: string;
  /** As last read. It outlives a file that breaks or disappears. */
  policy?: Policy;
  /** The `allow` rules that the person has agreed to. */
  granted: string[];
  /** The files that its members' names led to, which later namesakes cannot displace. */
  links: Record<string, ElementFile>;
  /** The ensembles and agents that bring it. */
  via: string[];
  /** Whether only agent runs hold it, so that it leaves when they end. */
  runOnly: boolean;
  pinned?: true;
  /** Why the file no longer gives the policy. */
  fault?: string;
}
