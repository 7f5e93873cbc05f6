import { z } from "zod";
import type { Fields } from "../elements/fields.ts";
import type { Gated } from "../gatekeeper/decide.ts";
import type { Backup } from "../portfolio/history.ts";
import type { FileChange } from "../portfolio/writer.ts";
import type { Lineup } from "../state/lineup.ts";
import type { Call } from "./pipeline/call.ts";

export const CATEGORIES = {
  "Element Lifecycle": "Create, read, change, delete and restore elements",
  "Element Discovery": "List and search the portfolio",
  Activation: "Put elements to work, and take them off again",
  Memory: "Remember, find, correct and forget",
  "Template Rendering": "Fill in templates",
  "Agent Execution": "Run an agent: the client's model works, and the server checks each step",
  Intelligence: "Verbs, likeness and relationships between elements",
  "Security & Permissions": "See what the gatekeeper allows, and answer its questions",
  "Configuration & Diagnostics": "Settings, logs and measurements",
  "Management Console": "The web console, where the person browses, edits and approves",
  "System Introspection": "Learn the operations and file formats",
} as const;

type Awaitable<T> = T | Promise<T>;

/**
 * What a call would do. Making a plan changes nothing: the gatekeeper judges it first,
 * and only then does the pipeline carry it out.
 */
export interface Plan {
  /** For the person who is asked, without a full stop: `Delete the persona "Tide Expert"`. */
  summary: string;
  /** Shown under the question. By default, the difference that `files` make. */
  preview?: string;
  files?: FileChange[];
  /** Set for a dry run or a mere look, to which the operation's default question does not apply. */
  harmless?: boolean;
  /** Set when an operation that asks once per connection must ask for this call all the same. */
  asksAnyway?: boolean;
  /** Set when it ends agent runs, whose restrictions may end with them. */
  endsRuns?: boolean;
  /** Changes what is active. */
  lineup?(current: Lineup): Lineup;
  /** A file that is being activated, even if it is active already. */
  activates?: string;
  /** Reasons why only the person may approve, beyond what a comparison of policies shows. */
  loosens?: string[];
  /** Reasons to ask as an element's `confirm` rule would. */
  asks?: string[];
  /** The operations that `files` amount to, where that is not plain creating, editing and deleting. */
  actsAs?: string[];
  /** Runs once files and lineup are saved. Any other effect belongs here. */
  finish(saved: { backups: Backup[] }): Awaitable<Fields>;
}

interface Described extends Gated {
  category: keyof typeof CATEGORIES;
  description: string;
  /** Parameters that work against the starters. A test runs them. */
  example: Fields;
  /** Dollhouse's name for its tool in discrete mode, where that differs. */
  toolName?: string;
  /** The parameter that takes in any key that is not declared. */
  rest?: string;
  /** Whether it waits for the user's other changes. By default, all that write or execute do. */
  takesTurn?: boolean;
  /** Set when making its plan reaches over the network. */
  fetches?: boolean;
  /** Set when it is for the command line and the console: an AI client neither sees it nor can call it. */
  forPeople?: boolean;
}

type Declaration<Shape extends z.ZodRawShape> = Described & {
  params: Shape;
  /** Answers at once, or returns `planned(...)` if it would change anything. */
  handle(params: z.output<z.ZodObject<Shape>>, call: Call): Awaitable<Fields | Planned>;
};

export interface Operation extends Described {
  params: z.ZodRawShape;
  schema(): z.ZodObject;
  handle(params: Fields, call: Call): Awaitable<Fields | Planned>;
}

export class Planned {
  constructor(readonly plan: Plan) {}
}

export function planned(plan: Plan): Planned {
  return new Planned(plan);
}

export function operation<Shape extends z.ZodRawShape>(declaration: Declaration<Shape>): Operation {
  let schema: z.ZodObject | undefined;
  return {
    ...declaration,
    schema: () => (schema ??= z.object(declaration.params)),
    // The pipeline has parsed `params` with this very schema.
    handle: (params, call) => declaration.handle(params as z.output<z.ZodObject<Shape>>, call),
  };
}
