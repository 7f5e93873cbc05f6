import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { agreesTo, notice } from "../data/actions.ts";
import { call, type Refusal, refresh, useOperation } from "../data/api.ts";
import { unsaved } from "../data/route.ts";
import type { Finding } from "../data/shapes.ts";
import { Badge, Code, Trouble } from "./basics.tsx";

export interface SourceFile {
  element_type: string;
  source: string;
  /** Both absent for a new element. */
  path?: string;
  revision?: string;
}

export function Editor({ file, onSaved }: { file: SourceFile; onSaved?(path: string): void }): VNode {
  const { element_type, path } = file;
  // A draft remembers the revision that it started from, which is how a save over another change is caught.
  const [draft, setDraft] = useState<Pick<SourceFile, "source" | "revision">>();
  const [error, setError] = useState<Refusal>();
  const { source, revision } = draft ?? file;
  const check = useOperation<{ errors: Finding[]; warnings: Finding[] }>(
    "check_source",
    { element_type, source, path },
    { live: false, delay: 200 },
  ).data;
  const overtaken = revision !== file.revision;
  useEffect(() => {
    unsaved.set(draft !== undefined);
    return () => unsaved.set(false);
  }, [draft]);

  const save = async (over = revision): Promise<void> => {
    const params = { element_type, element_name: path, source, revision: over };
    if (!(await agreesTo("save_source", params, "Save this change?", "Save"))) return;
    try {
      const saved = await call<{ path: string }>("save_source", params);
      setError(undefined);
      setDraft(undefined);
      notice.set({ text: "Saved." });
      onSaved?.(saved.path);
    } catch (refusal) {
      setError(refusal as Refusal);
    }
    refresh();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key !== "s" || !(event.metaKey || event.ctrlKey)) return;
    event.preventDefault();
    void save();
  };
  const findings = [
    ...(check?.errors ?? []).map((one) => ({ ...one, kind: "error" })),
    ...(check?.warnings ?? []).map((one) => ({ ...one, kind: "warning" })),
  ];

  return (
    <div class="stack">
      {overtaken && (
        <div class="callout warn" role="alert">
          <strong>The file has changed since you started editing.</strong> Your text is still below.
          <details>
            <summary>Show the file as it is now</summary>
            <Code text={file.source} />
          </details>
          <div class="actions">
            <button type="button" onClick={() => save(file.revision)}>
              Replace it with mine
            </button>
            <button type="button" onClick={() => setDraft(undefined)}>
              Discard mine
            </button>
          </div>
        </div>
      )}
      <textarea
        class="source"
        aria-label="Source"
        spellcheck={false}
        value={source}
        onKeyDown={onKeyDown}
        onInput={(event) => setDraft({ source: event.currentTarget.value, revision })}
      />
      <ul class="findings" aria-live="polite">
        {findings.map(({ kind, line, message }) => (
          <li key={message}>
            <Badge kind={kind} /> Line {line}: {message}
          </li>
        ))}
        {check && findings.length === 0 && (
          <li>
            <Badge kind="valid" /> No problems.
          </li>
        )}
      </ul>
      {error && error.code !== "CONFLICT" && <Trouble error={error} />}
      <div class="actions">
        <button
          type="button"
          class="primary"
          disabled={overtaken || (path !== undefined && !draft)}
          onClick={() => save()}
        >
          Save
        </button>
        {draft && path && (
          <button type="button" onClick={() => setDraft(undefined)}>
            Discard
          </button>
        )}
      </div>
    </div>
  );
}
