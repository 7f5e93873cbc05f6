import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ItemOf } from "../../src/app/operations.ts";
import { act, ask } from "../data/actions.ts";
import { useOperation } from "../data/api.ts";
import { Badge, Code, Loaded, PageHead, Panel } from "../parts/basics.tsx";

type Client = ItemOf<"list_clients">;

export function Setup(): VNode {
  const listing = useOperation("list_clients", {});
  const [tried, setTried] = useState<Client[]>();
  const test = async (): Promise<void> => setTried((await act("list_clients", { start: true }))?.items);
  const change = async ({ client, title }: Client, remove: boolean): Promise<void> => {
    const params = { clients: [client], remove };
    const verb = remove ? "Disconnect" : "Connect";
    const [preview] = (await act("setup_clients", { ...params, dry_run: true }))?.items ?? [];
    if (!preview) return;
    const unchanged = remove
      ? "It is connected by the project's own file. Run: troupe setup --remove --project"
      : "It is up to date.";
    const detail = preview.problem ?? (preview.files.map(({ diff }) => diff).join("\n\n") || unchanged);
    if (!(await ask(`${verb} ${title}?`, detail, verb)) || preview.files.length === 0) return;
    await act("setup_clients", params, `Done. Restart ${title}. ${preview.next ?? ""}`);
    setTried(undefined);
  };
  return (
    <>
      <PageHead
        title="Setup"
        lead="Connect the AI clients on this machine. You see each change first, and the old file is kept."
      >
        <button type="button" onClick={test}>
          Test connections
        </button>
      </PageHead>
      <Loaded from={listing}>
        {({ items, entry }) => (
          <div class="stack">
            <Panel title="Clients">
              {(tried ?? items)
                .toSorted((a, b) => Number(b.installed) - Number(a.installed))
                .map((one) => (
                  <Row key={one.client} one={one} change={(remove) => change(one, remove)} />
                ))}
            </Panel>
            <Panel title="Any other client">
              <Code text={JSON.stringify({ mcpServers: { troupe: entry } }, undefined, 2)} />
            </Panel>
          </div>
        )}
      </Loaded>
    </>
  );
}

function Row({
  one: { title, installed, files, hook, hook_fault, update, started, problems },
  change,
}: {
  one: Client;
  change(remove: boolean): void;
}): VNode {
  const connected = files.length > 0;
  const incomplete = !connected || hook === false || update !== undefined || problems.length > 0;
  const hookState =
    hook === null
      ? "Troupe has no hook for it"
      : hook
        ? "Its tools are checked by the hook"
        : `Its tools are not checked: ${hook_fault}`;
  return (
    <div class="line">
      <div class="item">
        <div>
          <strong>{title}</strong> {connected && <Badge kind="allow">{started ? "starts" : "connected"}</Badge>}
          <br />
          <small>{connected ? hookState : installed ? "Installed" : "Not found"}</small>
        </div>
        <div class="actions">
          {incomplete && (
            <button
              type="button"
              class={installed ? "primary" : ""}
              aria-label={`${connected ? "Repair" : "Connect"} ${title}`}
              onClick={() => change(false)}
            >
              {connected ? "Repair" : "Connect"}
            </button>
          )}
          {connected && (
            <button type="button" aria-label={`Disconnect ${title}`} onClick={() => change(true)}>
              Disconnect
            </button>
          )}
        </div>
      </div>
      {problems.map((problem) => (
        <p key={problem} class="callout bad">
          {problem}
        </p>
      ))}
    </div>
  );
}
