import * as topics from "../features/all.ts";
import type { Operation, TypedOperation } from "../pipeline/operation.ts";

type Topics = typeof topics;
type Exported = { [Topic in keyof Topics]: Topics[Topic][keyof Topics[Topic]] }[keyof Topics];
type Declared = Extract<Exported, TypedOperation<string, unknown, unknown>>;
type Types<Name extends OperationName> = Extract<Declared, { name: Name }>["types"];

/** A choice, number or list may be the text that the person typed: the pipeline converts and validates it. */
type Unvalidated<Value> = unknown extends Value
  ? Value
  : Value extends string | number
    ? Value | string
    : Value extends (infer Item)[]
      ? Unvalidated<Item>[] | string
      : { [Key in keyof Value]: Unvalidated<Value[Key]> };

type KeyOfAny<Union> = Union extends unknown ? keyof Union : never;

/** Lets a key that only some members of a union have be read from all of them, as undefined. */
type Normalized<Union, Keys extends PropertyKey = KeyOfAny<Union>> = Union extends unknown
  ? Union & { [Key in Exclude<Keys, keyof Union>]?: undefined }
  : never;

export type OperationName = Declared["name"];

/** Without `fields`, which would leave out keys that `ResultOf` promises. */
export type ParamsOf<Name extends OperationName> = Unvalidated<Types<Name>["params"]> & { fields?: never };

export type ResultOf<Name extends OperationName> = Normalized<Types<Name>["result"]>;

/** One row of a result's `items`. */
export type ItemOf<Name extends OperationName> = Extract<ResultOf<Name>, { items: unknown[] }>["items"][number];

/** The parameters as a rest argument, which may be left out if none is required. */
export type ArgumentsOf<Name extends OperationName> =
  Record<string, never> extends ParamsOf<Name> ? [params?: ParamsOf<Name>] : [params: ParamsOf<Name>];

/** Every operation that a feature's file exports. */
export const OPERATIONS: Operation[] = Object.values(topics)
  .flatMap((topic): unknown[] => Object.values(topic))
  .filter((value): value is Operation => typeof value === "object" && value !== null && "handle" in value);
