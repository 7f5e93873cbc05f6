import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Variable } from "../../../src/elements/template/variables.ts";
import { notice } from "../../data/actions.ts";
import { useOperation } from "../../data/api.ts";
import type { FullElement } from "../../data/elements.ts";
import { Code, Empty, Panel } from "../../parts/basics.tsx";

export function TemplateForm({ path, variables = [] }: FullElement): VNode {
  const [typed, setTyped] = useState<Record<string, string>>({});
  const values = Object.fromEntries(variables.flatMap((variable) => valueOfField(variable, typed[variable.name])));
  const { data, error } = useOperation("render", { element_name: path, variables: values }, { delay: 120 });
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(data?.content ?? "").then(() => notice.set({ text: "Copied." }));
  return (
    <div class="halves">
      <Panel title="Values">
        <div class="stack">
          {variables.length === 0 && <p class="muted">It has no variables.</p>}
          {variables.map((variable) => (
            <Field
              key={variable.name}
              variable={variable}
              value={typed[variable.name] ?? ""}
              onInput={(text) => setTyped({ ...typed, [variable.name]: text })}
            />
          ))}
        </div>
      </Panel>
      <Panel title="Result">
        {error && <Empty title={error.message} />}
        {data && (
          <div class="stack">
            <Code text={data.content} />
            <div class="actions">
              <button type="button" onClick={copy}>
                Copy
              </button>
            </div>
          </div>
        )}
      </Panel>
    </div>
  );
}

function Field({
  variable,
  value,
  onInput,
}: {
  variable: Variable;
  value: string;
  onInput(text: string): void;
}): VNode {
  const { name, type, description, required, options } = variable;
  const choices = type === "boolean" ? ["true", "false"] : options.map(String);
  const hint = [description, type === "array" && "One on each line", type === "object" && "JSON"]
    .filter(Boolean)
    .join(". ");
  const common = {
    id: `variable-${name}`,
    value,
    onInput: (event: Event) => onInput((event.currentTarget as HTMLInputElement).value),
  };
  const fallback = variable.default === undefined ? "" : String(variable.default);
  return (
    <label for={common.id}>
      <span>
        {name}
        {required && <span class="muted"> (required)</span>}
      </span>
      {choices.length ? (
        <select {...common}>
          <option value="">{fallback || "Choose…"}</option>
          {choices.map((choice) => (
            <option key={choice}>{choice}</option>
          ))}
        </select>
      ) : (
        <textarea {...common} rows={type === "array" ? 3 : 1} placeholder={fallback} />
      )}
      {hint && <small>{hint}</small>}
    </label>
  );
}

/** A required value that is not typed yet shows as its name, so that the preview works from the start. */
function valueOfField({ name, type, required, options, default: fallback }: Variable, text = ""): [string, unknown][] {
  if (text)
    return [[name, type === "array" && !text.trimStart().startsWith("[") ? text.split("\n").filter(Boolean) : text]];
  if (!required || fallback !== undefined) return [];
  const standIns: Record<string, unknown> = {
    array: [`‹${name}›`],
    number: 0,
    boolean: false,
    object: {},
    date: new Date().toISOString().slice(0, 10),
  };
  return [[name, options[0] ?? standIns[type] ?? `‹${name}›`]];
}
