// Counts what a person is asked in the interactive clients, saying yes each time.
import { TIME_LIMIT_MS } from "./lab.mjs";
import { resultIn } from "./results.mjs";
import { openTerminal } from "./terminal.mjs";

const MADE = { element_name: "made", element_type: "persona" };
const DECISIONS = {
  create: ["create", "create_element", { ...MADE, description: "Made in a test", instructions: "Be brief." }],
  edit: ["update", "edit_element", { ...MADE, input: { description: "Edited" } }],
  remember: ["create", "addEntry", { content: "High water is at noon." }],
  delete: ["delete", "delete_element", MADE],
};
const LIFTING = { "turning off the guard": ["read", "deactivate_element", { element_name: "guard" }] };

/** Says yes to each of `questions` that is shown before `work` is over, and returns their screens. */
async function answerDuring(terminal, questions, work) {
  let over = false;
  const end = () => (over = true);
  work.then(end, end);
  const screens = [];
  for (;;) {
    const found = await terminal.until((screen) => over || questions.find(([shown]) => shown.test(screen)));
    if (over) return screens;
    const [shown, ...keys] = found;
    screens.push(terminal.screen());
    await terminal.press(...keys);
    await terminal.until((screen) => !shown.test(screen));
  }
}

/** Where the client cannot ask for Troupe, the model relays the question, as the result tells it to. */
async function decide(lab, talk, call) {
  const text = await talk.call(call);
  const approval_id = resultIn(text)?.approval_id;
  if (!approval_id) return text;
  await talk.call(lab.operation("execute", "confirm_operation", { approval_id }));
  return talk.call(call);
}

export const INTERACTIVE = {
  async prompts(lab, check, absent) {
    const { start, dialogs, prompts, noForms } = lab.client.screen;
    if (noForms) absent("this client cannot show Troupe's questions, so a guard is turned off outside it");
    const signal = AbortSignal.timeout(TIME_LIMIT_MS);
    const talk = lab.model.conversation(signal);
    const terminal = openTerminal(lab, start(talk.prompt), signal);
    try {
      await answerDuring(terminal, dialogs, talk.request());
      for (const [decision, call] of Object.entries({ ...DECISIONS, ...(!noForms && LIFTING) })) {
        const work = decide(lab, talk, lab.operation(...call));
        const screens = await answerDuring(terminal, prompts, work);
        const result = await work;
        check(`${decision} is carried out`, resultIn(result)?.success === true, result);
        check(
          `${decision} takes one prompt`,
          screens.length === 1,
          `It took ${screens.length}.\n${screens.join("\n")}`,
        );
      }
    } finally {
      terminal.close();
    }
  },
};
