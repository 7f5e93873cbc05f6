import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ItemOf } from "../../../src/app/operations.ts";
import { act } from "../../data/actions.ts";
import { useOperation } from "../../data/api.ts";
import { Diff, Empty, Loaded, When } from "../../parts/basics.tsx";

export function History({ path }: { path: string }): VNode {
  const versions = useOperation("list_backups", { element_name: path, limit: 100 });
  return (
    <Loaded from={versions}>
      {({ items }) => (
        <div class="stack">
          {items.length === 0 && (
            <Empty title="No earlier versions">Each change made through Troupe keeps the version before it here.</Empty>
          )}
          {items.map((version, at) => (
            <Earlier key={version.backup_id} {...version} first={at === 0} />
          ))}
        </div>
      )}
    </Loaded>
  );
}

function Earlier({ backup_id, saved_at, reason, first }: ItemOf<"list_backups"> & { first: boolean }): VNode {
  const [open, setOpen] = useState(first);
  const preview = useOperation("restore_element", open ? { backup_id, dry_run: true } : undefined);
  const restore = async (): Promise<void> => {
    await act("restore_element", { backup_id }, "Restored. The version that it replaced is kept too.");
  };
  return (
    <details class="panel" open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <When time={saved_at} />{" "}
        <span class="muted">before {reason.replace("save_source", "edit").replaceAll("_", " ")}</span>
      </summary>
      {open && (
        <div class="stack">
          <small>What restoring it would change:</small>
          <Loaded from={preview}>
            {({ diff = "" }) =>
              diff.includes("@@") ? <Diff text={diff} /> : <p class="muted">The same as the file is now.</p>
            }
          </Loaded>
          <div class="actions">
            <button type="button" onClick={restore}>
              Restore this version
            </button>
          </div>
        </div>
      )}
    </details>
  );
}
