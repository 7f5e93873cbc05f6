import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { callOrAsk, notice } from "../data/actions.ts";
import { type Refusal, refresh, useOperation } from "../data/api.ts";
import { discardDraft, drafts, keepDraft, useDraft } from "../data/drafts.ts";
import { elementHref, go } from "../data/route.ts";
import { Badge, Code, Trouble } from "./basics.tsx";

export interface SourceFile {
  element_type: string;
  source: string;
  /** Both absent for a new element. */
  path?: string;
  revision?: string;
}

/** `page` is the address of the page that shows this editor, under which its draft is kept. */
export function Editor({ page, file }: { page: string; file: SourceFile }): VNode {
  const { element_type, path } = file;
  const draft = useDraft(page);
  const [error, setError] = useState<Refusal>();
  const source = draft?.text ?? file.source;
  const { revision } = path && draft ? draft : file;
  const check = useOperation("check_source", { element_type, source, path }, { live: false, delay: 200 }).data;
  const overtaken = revision !== file.revision;
  const edit = (text: string): void =>
    text === file.source
      ? discardDraft(page)
      : keepDraft(page, { text, revision, type: element_type, title: path ?? `a new ${element_type}` });

  const save = async (over = revision): Promise<void> => {
    const params = { element_type, element_name: path, source, revision: over };
    try {
      const saved = await callOrAsk("save_source", params);
      if (!saved) return;
      const latest = drafts.value[page];
      discardDraft(page);
      // What was typed while the save was under way is a draft of the saved file.
      if (latest && latest.text !== source)
        keepDraft(elementHref(saved.path, "source"), { ...latest, revision: saved.revision, title: saved.path });
      setError(undefined);
      notice.set({ text: "Saved." });
      if (!path) go(elementHref(saved.path));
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
            <button type="button" onClick={() => discardDraft(page)}>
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
        onInput={(event) => edit(event.currentTarget.value)}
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
        {draft && (
          <button type="button" onClick={() => discardDraft(page)}>
            Discard
          </button>
        )}
      </div>
    </div>
  );
}
