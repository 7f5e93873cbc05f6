import { installedHooks } from "../../clients/hosts.ts";
import { ELEMENT_TYPES } from "../../elements/element.ts";
import { columns, printable, styled } from "../output.ts";
import { withSession } from "../session.ts";

export const status = withSession(async (session) => {
  const { services, workspace } = session.troupe;
  const { catalog, folders } = services.portfolio;
  const { items, mode, warnings = [] } = await session.call("get_active_elements");
  const active = items.map(({ element_name, element_type, path, via, gatekeeper, warning }) => ({
    element_name,
    element_type,
    path,
    via,
    gatekeeper,
    warning,
  }));
  const data = {
    portfolio: folders.root,
    elements: catalog.counts(),
    problems: catalog.problems(ELEMENT_TYPES),
    workspace: workspace.name,
    mode,
    active,
    pending_approvals: (await workspace.approvals.pending()).length,
    hooks: installedHooks(session.troupe.cwd),
    notices: [...services.settings.refusedSwitches(), ...warnings],
  };
  const total = Object.values(data.elements).reduce((sum, count) => sum + count, 0);
  const unreadable = data.problems.length ? `; ${data.problems.length} with problems, see troupe validate` : "";
  const rows = active.map(({ element_type, element_name, via, gatekeeper, warning }) => [
    `  ${element_type}`,
    element_name,
    [via && `via ${via.join(", ")}`, gatekeeper && "has a policy", warning].filter(Boolean).join("; "),
  ]);
  session.report(data, () =>
    [
      printable(`Portfolio   ${data.portfolio} (${total} elements${unreadable})\nWorkspace   ${data.workspace}`),
      `Gatekeeper  ${mode}${data.pending_approvals ? `; ${data.pending_approvals} waiting, see troupe approvals` : ""}`,
      `Hooks       ${Object.entries(data.hooks)
        .map(([host, installed]) => `${host}: ${installed ? "enforcing" : "none"}`)
        .join(", ")}`,
      active.length
        ? `${styled("bold", "Active")}\n${columns(rows)}`
        : "Nothing is active. Try: troupe activate debug-detective",
      ...data.notices.map((notice) => styled("yellow", printable(notice))),
    ].join("\n"),
  );
});
