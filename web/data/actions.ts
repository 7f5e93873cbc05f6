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

/** Runs an operation, and says how it went. Resolves to nothing if it failed. */
export async function act<T>(operation: string, params: object, done?: string): Promise<T | undefined> {
  try {
    const data = await call<T>(operation, params);
    notice.set(done ? { text: done } : undefined);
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

/** A click here is the person's approval, so it is first shown what the server would have asked them. */
export async function agreesTo(operation: string, params: object, title: string, verb: string): Promise<boolean> {
  const verdict = await call<{ loosens?: boolean; reason: string }>("explain_permission", { operation, params }).catch(
    () => undefined,
  );
  return !verdict?.loosens || ask(title, verdict.reason, verb);
}

export async function setActive(name: string, path: string, active: boolean): Promise<void> {
  const [operation, verb] = active ? ["activate_element", "Activate"] : ["deactivate_element", "Deactivate"];
  const params = { element_name: path };
  if (!(await agreesTo(operation, params, `${verb} ${name}?`, verb))) return;
  const data = await act<{ message?: string; warnings?: string[] }>(operation, params);
  if (data) notice.set({ text: data.message ?? [`${verb}d ${name}.`, ...(data.warnings ?? [])].join(" ") });
}
