import type { OperationName, ParamsOf, ResultOf } from "../../src/app/operations.ts";
import { call, type Refusal, refresh } from "./api.ts";
import { Store } from "./store.ts";

export interface Notice {
  text: string;
  failed?: boolean;
  undo?(): void;
}

export interface Question {
  title: string;
  detail: string;
  verb: string;
  answer(yes: boolean): void;
}

export const notice = new Store<Notice | undefined>(undefined);
export const question = new Store<Question | undefined>(undefined);

export function ask(title: string, detail: string, verb: string): Promise<boolean> {
  return new Promise((resolve) => {
    const answer = (yes: boolean): void => {
      question.set(undefined);
      resolve(yes);
    };
    question.set({ title, detail, verb, answer });
  });
}

/** Runs an operation. If the server finds that it loosens a restriction, the person is asked; a no resolves to undefined. */
export async function callOrAsk<Name extends OperationName>(
  operation: Name,
  params: ParamsOf<Name>,
  consent?: string,
): Promise<ResultOf<Name> | undefined> {
  try {
    return await call(operation, params, consent);
  } catch (error) {
    const { loosening } = error as Refusal;
    if (!loosening) throw error;
    const agreed = await ask(`${loosening.summary}?`, loosening.reasons.join("\n"), "Approve");
    return agreed ? callOrAsk(operation, params, loosening.consent) : undefined;
  }
}

/** Runs an operation, and says how it went. Resolves to undefined if it failed or the person said no. */
export async function act<Name extends OperationName>(
  operation: Name,
  params: ParamsOf<Name>,
  done?: string,
): Promise<ResultOf<Name> | undefined> {
  try {
    const data = await callOrAsk(operation, params);
    if (data) notice.set(done ? { text: done } : undefined);
    return data;
  } catch (error) {
    const { message, hint } = error as Refusal;
    notice.set({
      text: `${message} ${message.startsWith("[Gatekeeper]") ? "Restrictions are lifted on the Permissions page." : hint}`,
      failed: true,
    });
    return undefined;
  } finally {
    refresh();
  }
}

export async function setActive(name: string, path: string, active: boolean): Promise<void> {
  const target = { element_name: path };
  if (active) {
    const data = await act("activate_element", target);
    if (data) notice.set({ text: [`Activated ${name}.`, ...(data.warnings ?? [])].join(" ") });
  } else {
    const data = await act("deactivate_element", target);
    if (data) notice.set({ text: data.message ?? `Deactivated ${name}.` });
  }
}
