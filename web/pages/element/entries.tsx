import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { act, notice } from "../../data/actions.ts";
import { useOperation } from "../../data/api.ts";
import { discardDraft, drafts, keepDraft, useDraft } from "../../data/drafts.ts";
import type { FullElement } from "../../data/elements.ts";
import { elementHref } from "../../data/route.ts";
import { Badge, Empty, Loaded, SearchBox, When } from "../../parts/basics.tsx";

export function Entries({ path: element_name }: FullElement): VNode {
  const [{ query, page }, setView] = useState({ query: "", page: 1 });
  const here = elementHref(element_name, "entries");
  const content = useDraft(here)?.text ?? "";
  const setContent = (text: string): void =>
    text ? keepDraft(here, { text, type: "memory", title: `an entry for ${element_name}` }) : discardDraft(here);
  const entries = useOperation(
    "find_entries",
    { element_name, query: query.trim() || undefined, include_withheld: true, page, limit: 50 },
    { delay: 80 },
  );
  const add = async (event: Event): Promise<void> => {
    event.preventDefault();
    if ((await act("addEntry", { element_name, content })) && drafts.value[here]?.text === content) discardDraft(here);
  };
  const forget = async (id: string): Promise<void> => {
    const done = await act("forget_entries", { element_name, ids: [id] });
    if (done)
      notice.set({
        text: "Forgotten.",
        undo: () => void act("undo_removal", { backup_id: done.backup_id ?? "", ids: [id] }, "Restored."),
      });
  };
  return (
    <div class="stack">
      <form class="toolbar" onSubmit={add}>
        <input
          aria-label="New entry"
          placeholder="Something to remember"
          required
          value={content}
          onInput={(event) => setContent(event.currentTarget.value)}
        />
        <button type="submit">Add</button>
        <SearchBox label="Find" value={query} onInput={(text) => setView({ query: text, page: 1 })} />
      </form>
      <Loaded from={entries}>
        {({ items, pagination }) => (
          <>
            {items.length === 0 && <Empty title={query ? "No entry matches" : "No entries yet"} />}
            {items.map(({ id, content: text, timestamp, tags, trustLevel, by, withheld }) => (
              <article key={id} class="panel item">
                <div>
                  <p class="plain">{text}</p>
                  <small>
                    <When time={timestamp} /> · {by ? "your own words" : trustLevel} {tags.map((tag) => ` #${tag}`)}{" "}
                    {withheld && <Badge kind="warning">{withheld}</Badge>}
                  </small>
                </div>
                <button type="button" class="quiet" onClick={() => forget(id)}>
                  Forget
                </button>
              </article>
            ))}
            <div class="actions">
              {page > 1 && (
                <button type="button" onClick={() => setView({ query, page: page - 1 })}>
                  Newer
                </button>
              )}
              {pagination.hasNextPage && (
                <button type="button" onClick={() => setView({ query, page: page + 1 })}>
                  Older
                </button>
              )}
            </div>
          </>
        )}
      </Loaded>
    </div>
  );
}
