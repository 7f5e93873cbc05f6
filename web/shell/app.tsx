import type { FunctionComponent, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { listen, online, signedOut, useOperation, workspace } from "../data/api.ts";
import { claimDrafts } from "../data/drafts.ts";
import { go, useRoute } from "../data/route.ts";
import { useStore } from "../data/store.ts";
import mark from "../mark.svg";
import { Activity } from "../pages/activity.tsx";
import { Approvals } from "../pages/approvals.tsx";
import { Collection } from "../pages/collection.tsx";
import { ElementPage } from "../pages/element/element.tsx";
import { NewElement } from "../pages/new-element.tsx";
import { Permissions } from "../pages/permissions.tsx";
import { Portfolio } from "../pages/portfolio.tsx";
import { Setup } from "../pages/setup.tsx";
import { Sync } from "../pages/sync.tsx";
import { Choice } from "../parts/basics.tsx";
import { Overlays } from "./overlays.tsx";
import { SignIn } from "./sign-in.tsx";
import { signOut, Unsaved } from "./unsaved.tsx";

const SECTIONS: [path: string, title: string, page: FunctionComponent][] = [
  ["/", "Portfolio", Portfolio],
  ["/approvals", "Approvals", Approvals],
  ["/permissions", "Permissions", Permissions],
  ["/collection", "Collection", Collection],
  ["/sync", "Sync", Sync],
  ["/activity", "Activity", Activity],
  ["/setup", "Setup", Setup],
];
const INNER_PAGES: Record<string, FunctionComponent> = { "/element": ElementPage, "/new": NewElement };

export function App(): VNode {
  const out = useStore(signedOut);
  return out ? <SignIn takesToken={out.takesToken} /> : <Shell />;
}

function Shell(): VNode {
  const { path } = useRoute();
  const waiting = useOperation("list_approvals", {}).data?.items.length ?? 0;
  const section = SECTIONS.find(([one]) => one === path);
  const Page = section?.[2] ?? INNER_PAGES[path] ?? Portfolio;
  useEffect(listen, []);
  useEffect(() => {
    addEventListener("keydown", focusSearch);
    return () => removeEventListener("keydown", focusSearch);
  }, []);
  return (
    <div class="shell">
      <a class="skip" href="#main">
        Skip to the page
      </a>
      <header class="side">
        <a class="brand" href="/">
          <img src={mark} alt="" width={28} height={28} />
          Troupe
        </a>
        <nav aria-label="Sections">
          {SECTIONS.map(([to, title]) => (
            <a key={to} href={to} aria-current={to === (section ? path : "/") ? "page" : undefined}>
              {title}
              {to === "/approvals" && waiting > 0 && <span class="count">{waiting}</span>}
            </a>
          ))}
        </nav>
        <WorkspacePicker />
      </header>
      <main id="main">
        {!useStore(online) && (
          <p class="callout warn" role="status">
            The connection to Troupe is lost. Trying again…
          </p>
        )}
        <Unsaved />
        <Page />
      </main>
      <Overlays />
    </div>
  );
}

function WorkspacePicker(): VNode {
  const { data } = useOperation("list_workspaces", {});
  useEffect(() => data && claimDrafts(data.user), [data?.user]);
  const choose = (name: string): void => {
    sessionStorage.setItem("workspace", name);
    workspace.set(name);
  };
  const short = (name: string): string => name.split(/[/\\]/).filter(Boolean).slice(-2).join("/") || name;
  const options = (data?.items ?? [])
    .map(({ name, active }): [string, string] => [name, `${short(name)}${active ? ` (${active})` : ""}`])
    .sort();
  return (
    <div class="workspace" title={data?.current}>
      <span>Workspace</span>
      <Choice label="Workspace" value={data?.current} options={options} onChange={choose} />
      {data?.user && (
        <button type="button" class="quiet" onClick={signOut}>
          Sign out {data.user}
        </button>
      )}
    </div>
  );
}

function focusSearch(event: KeyboardEvent): void {
  if (event.key !== "/" || (event.target instanceof Element && event.target.closest("input, textarea, select"))) return;
  event.preventDefault();
  const box = (): HTMLInputElement | null => document.querySelector("input[type=search]");
  if (!box()) go("/");
  setTimeout(() => box()?.select());
}
