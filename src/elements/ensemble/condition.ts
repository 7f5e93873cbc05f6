import jsep from "jsep";
import { type Fields, valueAt } from "../../base/fields.ts";

const MAX_CONDITION_LENGTH = 200;

const COMPARISONS: Record<string, (left: unknown, right: unknown) => boolean> = {
  "==": same,
  "===": (left, right) => left === right,
  "!=": (left, right) => !same(left, right),
  "!==": (left, right) => left !== right,
  "<": (left, right) => Number(left) < Number(right),
  "<=": (left, right) => Number(left) <= Number(right),
  ">": (left, right) => Number(left) > Number(right),
  ">=": (left, right) => Number(left) >= Number(right),
};

/** Evaluates comparisons and logic over `names`. Throws on anything else, whether or not it would be reached. */
export function conditionHolds(condition: string, names: Fields): boolean {
  if (condition.length > MAX_CONDITION_LENGTH) throw new Error(`it is longer than ${MAX_CONDITION_LENGTH} characters`);
  return evaluate(jsep(condition), names) === true;
}

function evaluate(expression: jsep.Expression, names: Fields, compared = false): unknown {
  const node = expression as jsep.CoreExpression;
  if (node.type === "Literal") return node.value;
  // Dollhouse allows no quotes in a file's conditions, so an unknown word in a comparison is text.
  if (node.type === "Identifier") return valueAt(names, node.name) ?? (compared ? node.name : undefined);
  if (node.type === "MemberExpression") return valueAt(names, pathOf(node));
  if (node.type === "UnaryExpression" && node.operator === "!") return !evaluate(node.argument, names);
  if (node.type === "UnaryExpression" && node.operator === "-") return -Number(evaluate(node.argument, names));
  if (node.type !== "BinaryExpression") throw new Error("only names, values, comparisons, !, && and || are allowed");
  const compare = COMPARISONS[node.operator];
  const left = evaluate(node.left, names);
  const right = evaluate(node.right, names, compare !== undefined);
  if (compare) return compare(left, right);
  if (node.operator === "&&") return Boolean(left && right);
  if (node.operator === "||") return Boolean(left || right);
  throw new Error(`the operator ${node.operator} is not allowed`);
}

function pathOf(expression: jsep.Expression): string {
  const node = expression as jsep.CoreExpression;
  if (node.type === "Identifier") return node.name;
  if (node.type !== "MemberExpression" || node.computed) throw new Error("write a name with dots, as in context.stage");
  return `${pathOf(node.object)}.${pathOf(node.property)}`;
}

function same(left: unknown, right: unknown): boolean {
  return typeof left !== "object" && typeof right !== "object"
    ? String(left) === String(right)
    : (left ?? null) === (right ?? null);
}
