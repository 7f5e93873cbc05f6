import { columns, printable } from "../output.ts";
import { withSession } from "../session.ts";

export const history = withSession(async (session, { args, option }) => {
  const target = args.length ? session.onlyTarget() : { element_type: option("type") };
  const data = await session.listing("list_backups", target, session.limit(50));
  const rows = data.items.map(({ backup_id, saved_at, reason, element_type, element_name }) => [
    backup_id,
    saved_at,
    `before ${reason}`,
    element_type,
    element_name,
  ]);
  session.report(data, () => columns(rows) || "No earlier versions are kept yet.");
});

export const restore = withSession(async (session, { flag }) => {
  const [target, id] = session.target();
  const onlyId = /^[0-9a-f]{10}$/.test(target.element_name) && !id;
  const params = onlyId ? { backup_id: target.element_name } : { ...target, backup_id: id };
  const data = await session.call("restore_element", { ...params, dry_run: flag("dry-run") });
  session.report(data, () => printable(data.diff ?? `Restored ${data.path} as it was until ${data.restored_from}.`));
});
