import { seeded } from "./random.ts";

/** An endless day's work on the starters, as [operation, params, whether it succeeds]. The portfolio does not grow. */
export function* mixedCalls() {
  const pick = seeded(3);
  const notes = { element_name: "notes" };
  const persona = { element_name: "debug-detective" };
  yield ["create_element", { ...notes, element_type: "memory", description: "Notes" }, true];
  for (let n = 0; ; n++) {
    const draft = { element_name: `draft-${n % 5}` };
    yield ["search_elements", { query: `${["review", "bug", "write", "plan"][pick(4)]} ${n}` }, true];
    yield ["get_element", { element_name: `missing-${n}` }, false];
    yield ["list_elements", { page: 1 + pick(2) }, true];
    yield ["get_element", persona, true];
    yield ["get_active_elements", {}, true];
    yield ["validate_element", { element_name: "bug-report" }, true];
    if (n % 50 === 49) yield ["clear", notes, true];
    if (pick(2)) continue;
    yield ["activate_element", persona, true];
    yield ["addEntry", { ...notes, content: `Note ${n}` }, true];
    yield [
      "create_element",
      { ...draft, element_type: "template", description: "A draft", content: `Hello {{name}} ${n}` },
      true,
    ];
    yield ["render", { ...draft, variables: { name: "you" } }, true];
    yield ["edit_element", { ...draft, input: { description: `Draft ${n}` } }, true];
    yield ["delete_element", draft, true];
    yield ["deactivate_element", persona, true];
  }
}
