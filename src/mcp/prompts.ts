import type { GetPromptResult, Prompt, Server } from "@modelcontextprotocol/server";
import { asText, type Fields } from "../base/fields.ts";
import { didYouMean, slug } from "../base/names.ts";
import { type Element, fullText } from "../elements/element.ts";
import { inputsOf, readVariables, type Variable, variablesOf } from "../elements/template/variables.ts";
import type { Listable } from "../pipeline/pipeline.ts";
import type { Located } from "../portfolio/catalog.ts";
import type { Portfolio } from "../portfolio/portfolio.ts";
import { type Dispatcher, invalidParams, isNative, pageAt } from "./dispatcher.ts";

export const PROMPT_TYPES = ["persona", "skill", "template"];

const TASK = { name: "task", description: "What to work on" };

/**
 * Personas, skills and templates as prompts, which clients show as slash commands. The function that it returns
 * tells the client if a policy has changed the list since it last asked.
 */
export function servePrompts(server: Server, dispatcher: Dispatcher): () => void {
  let listed: string | undefined;
  const offered = ({ portfolio, types }: Listable): [string, Located][] =>
    [...promptNames(portfolio)].filter(([, { type }]) => types.includes(type));
  const find = (name: string, listable: Listable): [Located, Element] => {
    const { portfolio } = listable;
    const [named] = portfolio.catalog.match(name).filter(({ type }) => PROMPT_TYPES.includes(type));
    const location = promptNames(portfolio).get(name) ?? named;
    const element = location && portfolio.load(location)?.element;
    if (location && element) return [location, element];
    const near = didYouMean(name, new Map(offered(listable)).keys());
    throw invalidParams(`There is no prompt "${name}". ${near}`.trim());
  };

  server.setRequestHandler("prompts/list", async ({ params }, context) => {
    const listable = await dispatcher.listable(context);
    listed = listable.types.join();
    const { page, nextCursor } = pageAt(offered(listable), params?.cursor);
    const prompts = page.flatMap(([name, location]): Prompt[] => {
      const element = listable.portfolio.load(location, false)?.element;
      if (!element || isNative(listable, location)) return [];
      const args = argumentsOf(element).map((one) => ({
        name: one.name,
        description: one.description || undefined,
        required: one.required && one.default === undefined,
      }));
      return [{ name, title: element.name, description: element.description, arguments: args }];
    });
    return { prompts, ...(nextCursor && { nextCursor }) };
  });

  server.setRequestHandler("prompts/get", async ({ params: { name, arguments: given = {} } }, context) => {
    const [{ type, path }, element] = find(name, await dispatcher.listable());
    const values = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== ""));
    const message = (text: string): GetPromptResult => ({
      description: element.description,
      messages: [{ role: "user", content: { type: "text", text } }],
    });
    if (type !== "template")
      return dispatcher.read("get_element", { element_name: path }, context, () =>
        message(asInstructions(element, values)),
      );
    const variables = listsFromLines(element, values);
    return dispatcher.read("render", { element_name: path, variables }, context, ({ content }) => message(content));
  });

  server.setRequestHandler("completion/complete", async ({ params: { ref, argument } }) => {
    const listable = await dispatcher.listable();
    const element = ref.type === "ref/prompt" ? find(ref.name, listable)[1] : undefined;
    const variable =
      element && listable.types.includes(element.type)
        ? argumentsOf(element).find(({ name }) => name === argument.name)
        : undefined;
    const values = choicesOf(variable)
      .map(asText)
      .filter((choice) => choice?.toLowerCase().startsWith(argument.value.toLowerCase()));
    return { completion: { values: values.slice(0, 100), total: values.length, hasMore: values.length > 100 } };
  });

  const announce = async (): Promise<void> => {
    if (listed === undefined || listed === (await dispatcher.listable()).types.join()) return;
    listed = undefined;
    await server.sendPromptListChanged();
  };
  return () => {
    if (listed !== undefined) setImmediate(() => announce().catch(() => {}));
  };
}

/** Each prompt goes by its slug, with its type added where two share one. */
function promptNames({ catalog }: Portfolio): Map<string, Located> {
  const locations = catalog.unhidden().filter(({ type }) => PROMPT_TYPES.includes(type));
  const stem = ({ name }: Located): string => slug(name) || name;
  const counts = new Map<string, number>();
  for (const one of locations.map(stem)) counts.set(one, (counts.get(one) ?? 0) + 1);
  return new Map(locations.map((one) => [counts.get(stem(one)) === 1 ? stem(one) : `${stem(one)}-${one.type}`, one]));
}

function argumentsOf(element: Element): Variable[] {
  return [...inputsOf(element), ...(element.type === "template" ? [] : readVariables([TASK]))];
}

function choicesOf(variable: Variable | undefined): unknown[] {
  if (variable?.type === "boolean") return [true, false];
  return variable?.options.length ? variable.options : [variable?.default ?? []].flat();
}

/** Arguments are typed as text, so a list may come as lines, or with commas. */
function listsFromLines(element: Element, values: Record<string, string>): Fields {
  const lists = variablesOf(element)
    .filter(({ type }) => type === "array")
    .map(({ name }) => name);
  const split = (text: string): string[] => text.split(text.includes("\n") ? "\n" : ",").map((item) => item.trim());
  return Object.fromEntries(
    Object.entries(values).map(([name, text]) => [
      name,
      lists.includes(name) && !text.trimStart().startsWith("[") ? split(text) : text,
    ]),
  );
}

function asInstructions(element: Element, { task, ...values }: Record<string, string>): string {
  const defaults = Object.fromEntries(
    variablesOf(element).flatMap((one) => (one.default === undefined ? [] : [[one.name, one.default]])),
  );
  const settings = Object.entries({ ...defaults, ...values }).map(([name, value]) => `${name}: ${value}`);
  const policy =
    element.policy &&
    `First call activate_element for the ${element.type} "${element.name}", so that its policy applies.`;
  return [fullText(element), settings.join("\n"), policy, task].filter(Boolean).join("\n\n");
}
