import { printable, warn } from "../output.ts";
import { withSession } from "../session.ts";

/** The text goes to stdout by itself, so that it can be piped. */
export const context = withSession(async (session, { option, flag }) => {
  const data = await session.call("get_context", { client: option("client") });
  if (data.text || flag("json")) session.report(data, () => (process.stdout.isTTY ? printable(data.text) : data.text));
  if (flag("json")) return;
  warn(
    data.text
      ? `\nAbout ${data.tokens} tokens.`
      : "Nothing is active or remembered here, so a new conversation is told nothing.",
  );
  if (data.has_start_hook === false)
    warn(`${data.client} has no start hook: its AI gets this only by calling get_active_elements.`);
});
