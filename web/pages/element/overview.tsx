import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useOperation } from "../../data/api.ts";
import type { FullElement } from "../../data/elements.ts";
import { href } from "../../data/route.ts";
import { Badge, Code, Empty, Loaded, Markdown, Panel, Warnings } from "../../parts/basics.tsx";
import { Graph } from "./graph.tsx";

const FACTS = ["version", "author", "category", "tags", "triggers", "tools"];

export function Overview({
  element_name,
  type,
  path,
  instructions,
  content,
  metadata,
  tokens = 0,
  policy,
  files,
  members,
  warnings,
}: FullElement): VNode {
  const facts = [
    ["cost", `about ${tokens.toLocaleString()} tokens`],
    ["file", path],
    ...FACTS.map((key) => [
      key,
      [metadata[key] ?? []]
        .flat()
        .filter((item) => typeof item !== "object")
        .join(", "),
    ]),
  ];
  return (
    <div class="split">
      <div class="stack">
        <Warnings texts={warnings} />
        {instructions && (
          <Panel title="Instructions">
            <Markdown text={instructions} />
          </Panel>
        )}
        {content.trim() && (
          <Panel title={type === "template" ? "Template" : "Reference"}>
            {type === "template" ? <Code text={content} /> : <Markdown text={content} />}
          </Panel>
        )}
        {members && (
          <Panel title="Members">
            {members.map(({ name, type: kind, role, activation, condition, purpose }) => (
              <p key={`${kind} ${name}`} class="line">
                <Badge kind={kind} /> <a href={href("/element", { name, type: kind })}>{name}</a>{" "}
                <small>
                  {[role, activation !== "always" && activation, condition, purpose].filter(Boolean).join(" · ")}
                </small>
              </p>
            ))}
          </Panel>
        )}
        {!instructions && !content.trim() && !members && <Empty title="It has no text of its own" />}
        {files && (
          <Panel title="Bundled files">
            {files.map((file) => (
              <BundledFile key={file} skill={path} path={file} />
            ))}
          </Panel>
        )}
      </div>
      <div class="stack">
        <Panel title="While it is active">
          {policy ? (
            <ul>
              {policy.map((line) => (
                <li key={line}>{line}</li>
              ))}
            </ul>
          ) : (
            <p class="muted">It has no policy of its own.</p>
          )}
        </Panel>
        <Panel title="Details">
          <dl>
            {facts
              .filter(([, value]) => value)
              .map(([key, value]) => (
                <div key={key}>
                  <dt>{key}</dt>
                  <dd>{value}</dd>
                </div>
              ))}
          </dl>
        </Panel>
        <Graph name={element_name} path={path} />
      </div>
    </div>
  );
}

function BundledFile({ skill, path }: { skill: string; path: string }): VNode {
  const [open, setOpen] = useState(false);
  const file = useOperation("read_skill_file", open ? { element_name: skill, path } : undefined);
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{path}</summary>
      {open && (
        <Loaded from={file}>
          {({ encoding, content, size }) => (
            <Code text={encoding === "utf8" ? content : `A binary file of ${size.toLocaleString()} bytes`} />
          )}
        </Loaded>
      )}
    </details>
  );
}
