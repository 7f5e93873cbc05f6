import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { notice, type Question, question } from "../data/actions.ts";
import { useStore } from "../data/store.ts";

const NOTICE_MS = 6000;

export function Overlays(): VNode {
  const shown = useStore(notice);
  const asked = useStore(question);
  useEffect(() => {
    if (!shown || shown.failed || shown.undo) return;
    const timer = setTimeout(() => notice.set(undefined), NOTICE_MS + shown.text.length * 40);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <>
      <div role="status">
        {shown && (
          <div class={shown.failed ? "toast failed" : "toast"}>
            <span>{shown.text}</span>
            {shown.undo && (
              <button type="button" onClick={shown.undo}>
                Undo
              </button>
            )}
            <button type="button" aria-label="Dismiss" onClick={() => notice.set(undefined)}>
              ✕
            </button>
          </div>
        )}
      </div>
      {asked && <Dialog {...asked} />}
    </>
  );
}

function Dialog({ title, detail, verb, answer }: Question): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-labelledby="question" onCancel={() => answer(false)}>
      <h2 id="question">{title}</h2>
      <p class="plain">{detail}</p>
      <div class="actions">
        <button type="button" onClick={() => answer(false)}>
          Cancel
        </button>
        <button type="button" class="primary" onClick={() => answer(true)}>
          {verb}
        </button>
      </div>
    </dialog>
  );
}
