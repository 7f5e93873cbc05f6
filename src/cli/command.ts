import type { Launch } from "../app/home.ts";

export interface Option {
  about: string;
  /** The name of its value, if it takes one. */
  value?: string;
  short?: string;
}

/** A command as it was typed. */
export interface Invocation {
  launch: Launch;
  args: string[];
  flag(name: string): boolean;
  option(name: string): string | undefined;
}

/** Resolves to the exit status, or to undefined for success. */
export type Handler = (invocation: Invocation) => Promise<number | undefined>;

export interface Command {
  /** Its arguments; optional ones in brackets, and a last one that repeats with `...`. */
  args?: string;
  about: string;
  options?: Record<string, Option>;
  /** Loaded only when it runs, so that no command pays for another. */
  load(): Promise<Handler>;
}

export class Misuse extends Error {}
