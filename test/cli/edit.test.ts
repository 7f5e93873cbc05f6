import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTerminal, isPosix, md, withPolicy, world, writeFiles } from "../support/world.ts";

const TIDES = md("name: tides\ndescription: First");

/** A user whose editor, given with an argument, is a shell script with the draft as $2. */
function editing(script, files = { "personas/tides.md": TIDES }) {
  const user = world(files);
  writeFiles(user.home, { "my editor.sh": script });
  Object.assign(user.env, { VISUAL: `sh "${join(user.home, "my editor.sh")}" --wait`, EDITOR: "false" });
  return user;
}
const writes = (text) => `cat > "$2" <<'END'\n${text}END\n`;
const keptText = ({ stderr }) => readFileSync(/kept in (.*)/.exec(stderr)[1], "utf8");

describe.runIf(isPosix)("troupe edit and troupe new", () => {
  test("a change is saved with its history, and leaves no draft", async () => {
    const user = editing(writes(TIDES.replace("First", "Second")));
    await user.cli(["edit", "tides"]);
    expect(user.read("personas/tides.md")).toContain("Second");
    expect(readdirSync(join(user.portfolio, ".troupe/history/personas/tides.md"))).toHaveLength(1);
    expect(readdirSync(join(user.home, ".troupe/drafts"))).toEqual([]);
  });

  test("new makes an element once there is text, and refuses a name that is taken", async () => {
    const user = editing(`[ "\${2##*/}" = idle.md ] || echo "Tie it." >> "$2"`);
    expect(await user.json(["new", "skill", "idle"])).toEqual({ changed: false });
    await user.cli(["new", "skill", "Sea Knots"]);
    expect(user.read("skills/sea-knots.md")).toMatch(/name: Sea Knots.*Tie it/s);
    await user.json.fails("ALREADY_EXISTS", ["new", "persona", "Tides"]);
  });

  test.runIf(hasTerminal)("errors are shown by line, and the same draft opens again", async () => {
    const broken = md("name: tides\ndescription: Mine\ngatekeeper: { deny: 5, oops: 1 }");
    const user = editing(`if grep -q Mine "$2"; then sed -i /gatekeeper/d "$2"; else ${writes(broken)}fi`);
    const { stdout } = await user.terminal(["edit", "tides"], "y\n");
    expect(stdout).toMatch(/tides\.md.{1,8}4.*Edit it again\?/s);
    expect(user.read("personas/tides.md")).toBe(md("name: tides\ndescription: Mine"));
  });

  test.each([
    ["another program saves meanwhile", 'echo Theirs >> "$TROUPE_PORTFOLIO_DIR/personas/tides.md"', `${TIDES}Theirs\n`],
    ["the editor fails", "exit 3", TIDES],
  ])("the text is kept when %s", async (_title, then, left) => {
    const mine = TIDES.replace("First", "Mine");
    const user = editing(writes(mine) + then);
    expect(keptText(await user.cli.fails(1, ["edit", "tides"]))).toBe(mine);
    expect(user.read("personas/tides.md")).toBe(left);
  });

  test("an active guard is not loosened without the person", async () => {
    const guard = withPolicy("tides", { deny: ["addEntry"] });
    const user = editing(writes(TIDES), { "personas/tides.md": guard });
    await user.cli(["activate", "tides"]);
    expect(keptText(await user.cli.fails(1, ["edit", "tides"]))).toBe(TIDES);
    expect(user.read("personas/tides.md")).toBe(guard);
  });
});
