import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { hasTerminal, isPosix, md, RELAXED, snapshot, withPolicy, world } from "../support/world.ts";

const FILES = {
  "skills/a.md": md("name: a"),
  "personas/guard.md": withPolicy("guard", { deny: ["delete_*"] }),
  "memories/log.yaml": "metadata:\n  name: log\nentries: []\n",
};
const a = { element_name: "a" };
const long = "A line of filler.\n".repeat(5000);
const WRITES = [
  ["edit_element", { ...a, input: { instructions: long } }],
  ["create_element", { element_name: "new", element_type: "skill", description: "x", instructions: long }],
  ["addEntry", { element_name: "log", content: long }],
];
const elementsIn = (folder) => snapshot(folder, (path) => !path.startsWith(".troupe"));
const canMount = spawnSync("unshare", ["-rm", "true"]).status === 0;
if (!canMount) process.stderr.write("\n*** SKIPPED: the full and read-only disks need `unshare -rm`.\n\n");

async function expectRefusals(ai, folder, cause) {
  const before = elementsIn(folder);
  for (const [operation, params] of WRITES)
    expect(await ai.refused("UNAVAILABLE", operation, params)).toMatchObject({
      error: expect.stringMatching(cause),
    });
  expect(elementsIn(folder)).toEqual(before);
  await ai.ok("get_element", a);
}

/** Runs the server after `script`, in mounts that only it has. */
const mounted = (script) => ({ through: ["unshare", "-rm", "sh", "-ec", `${script}; exec "$@"`, "sh"] });

describe.runIf(canMount)("a real disk that is", () => {
  const P = '"$TROUPE_PORTFOLIO_DIR"';

  test("full refuses writes, keeps every file, and takes them once there is room", async () => {
    const user = world(FILES, RELAXED);
    const ai = await user.connect(
      mounted(`cp -r ${P} ~/copy; mount -t tmpfs -o size=1m none ${P}; cp -r ~/copy/* ${P}`),
    );
    const disk = `/proc/${ai.pid}/root${user.portfolio}`;
    expect(() => writeFileSync(join(disk, ".troupe-filler"), Buffer.alloc(2 ** 21))).toThrow(/ENOSPC/);
    await expectRefusals(ai, disk, /full/);
    await ai.refused("UNAVAILABLE", "delete_element", a);
    rmSync(join(disk, ".troupe-filler"));
    for (const write of WRITES) await ai.ok(...write);
  });

  test("full under Troupe's home keeps its restrictions", async () => {
    const user = world(FILES, RELAXED);
    const ai = await user.connect(mounted("mkdir -p ~/.troupe; mount -t tmpfs -o size=8m none ~/.troupe"));
    await ai.activate("guard");
    const filler = `/proc/${ai.pid}/root${user.home}/.troupe/filler`;
    expect(() => writeFileSync(filler, Buffer.alloc(2 ** 24))).toThrow(/ENOSPC/);
    for (let n = 0; n < 30; n++)
      expect(["DENIED", "UNAVAILABLE"]).toContain((await ai.call.either("delete_element", a)).code);
    rmSync(filler);
    await ai.refused("DENIED", "delete_element", a);
  });

  test.each([
    [
      "full",
      "cp -r ~/.troupe ~/copy; mount -t tmpfs -o size=8m none ~/.troupe; cp -r ~/copy/* ~/.troupe; cat /dev/zero > ~/.troupe/filler || true",
    ],
    ["read-only", "mount --bind ~/.troupe ~/.troupe; mount -o remount,ro,bind ~/.troupe"],
  ])("%s under Troupe's home before the start still has its state read", async (_how, script) => {
    const user = world(FILES, RELAXED);
    await user.cli(["activate", "guard"]);
    for (const ending of ["-wal", "-shm"]) rmSync(join(user.home, `.troupe/state.db${ending}`), { force: true });
    const ai = await user.connect(mounted(script));
    expect((await ai.ok("get_active_elements")).items).toMatchObject([{ element_name: "guard" }]);
    await ai.ok("get_element", a);
    await ai.refused("UNAVAILABLE", "activate_element", a);
  });

  test("read-only under Troupe's home has what is in the log read too", async () => {
    const user = world(FILES, RELAXED);
    const first = await user.connect();
    await first.activate("guard");
    process.kill(first.pid, "SIGKILL");
    const ai = await user.connect(mounted("mount --bind ~/.troupe ~/.troupe; mount -o remount,ro,bind ~/.troupe"));
    expect((await ai.ok("get_active_elements")).items).toMatchObject([{ element_name: "guard" }]);
  });

  test("read-only under Troupe's home is never read without a log that has commits", async () => {
    const user = world(FILES, RELAXED);
    const first = await user.connect();
    await first.activate("guard");
    process.kill(first.pid, "SIGKILL");
    rmSync(join(user.home, ".troupe/state.db-shm"));
    writeFileSync(join(user.home, ".troupe/state.created"), "");
    const ai = await user.connect(mounted("mount --bind ~/.troupe ~/.troupe; mount -o remount,ro,bind ~/.troupe"));
    expect(JSON.stringify(await ai.call.either("get_active_elements"))).toMatch(/guard|UNAVAILABLE/);
  });

  test("not known to be local gets a rollback journal, and the same state", async () => {
    const user = world(FILES, RELAXED);
    await user.cli(["activate", "guard"]);
    const ai = await user.connect(
      mounted("cp -r ~/.troupe ~/copy; mount -t ramfs none ~/.troupe; cp -r ~/copy/* ~/.troupe"),
    );
    await ai.activate("a");
    await ai.refused("DENIED", "delete_element", a);
    const files = readdirSync(`/proc/${ai.pid}/root${user.home}/.troupe`);
    expect(files).toContain("state.db-journal");
    expect(files).not.toContain("state.db-wal");
  });

  test("read-only refuses writes, and still searches and activates", async () => {
    const user = world(FILES, RELAXED);
    const ai = await user.connect(mounted(`mount --bind ${P} ${P}; mount -o remount,ro,bind ${P}`));
    await expectRefusals(ai, user.portfolio, /read-only/);
    expect((await ai.ok("search_elements", { query: "guard" })).items).toHaveLength(1);
    await ai.activate("guard");
  });
});

describe("a damaged state database", () => {
  const DAMAGE = {
    overwritten: (bytes) => Buffer.alloc(bytes.length, "x"),
    "cut short": (bytes) => bytes.subarray(0, 5000),
    "cut after its first page": (bytes) => bytes.subarray(0, 4096),
    emptied: () => "",
    "zeroed after its first page": (bytes) => bytes.fill(0, 4096),
  };

  test.each(Object.keys(DAMAGE))(
    "%s drops no restriction, for a running server, a new one or the hook",
    async (how) => {
      const user = world(FILES, RELAXED);
      const running = await user.connect();
      await running.activate("guard");
      const file = join(user.home, ".troupe/state.db");
      await expect.poll(() => statSync(`${file}-wal`).size, { timeout: 20_000 }).toBe(0);
      const whole = readFileSync(file);
      writeFileSync(file, DAMAGE[how](Buffer.from(whole)));
      expect(["DENIED", "UNAVAILABLE"]).toContain((await running.call.either("delete_element", a)).code);
      expect(await (await user.connect()).refused("UNAVAILABLE", "delete_element", a)).toMatchObject({
        hint: expect.stringContaining("--reset-state"),
      });
      await user.cli.fails(2, ["hook", "claude-code"], { input: '{"tool_name":"Bash","tool_input":{"command":"ls"}}' });
      writeFileSync(file, whole);
      await running.refused("DENIED", "delete_element", a);
    },
  );

  test.runIf(hasTerminal)("is reset only when it is damaged, and only by a person", async () => {
    const user = world(FILES);
    await user.cli(["activate", "guard"]);
    expect((await user.terminal.fails(1, ["doctor", "--reset-state"], "y\n")).stdout).toContain("not damaged");
    writeFileSync(join(user.home, ".troupe/state.db"), "x".repeat(9000));
    expect(await user.cli.fails(1, ["doctor"])).toMatchObject({ stdout: expect.stringContaining("--reset-state") });
    await user.json.fails("DENIED", ["doctor", "--reset-state"]);
    expect((await user.terminal(["doctor", "--reset-state"], "y\n")).status).toBe(0);
    expect((await user.json(["status"])).active).toEqual([]);
    expect(readdirSync(join(user.home, ".troupe")).join()).toContain("state.db.damaged-");
  });
});

test.runIf(isPosix)(
  "a portfolio that vanishes keeps its restrictions, is not made anew, and is served again on its return",
  async () => {
    const user = world(FILES, RELAXED);
    const first = await user.connect();
    await first.activate("guard");
    renameSync(user.portfolio, `${user.portfolio}-away`);
    const clients = [first, await user.connect()];
    for (const ai of clients) {
      await ai.refused("DENIED", "delete_element", a);
      for (const write of WRITES)
        expect(await ai.refused("UNAVAILABLE", ...write)).toMatchObject({
          error: expect.stringContaining("is gone"),
        });
    }
    expect(existsSync(user.portfolio)).toBe(false);
    renameSync(`${user.portfolio}-away`, user.portfolio);
    for (const ai of clients) {
      await ai.ok("addEntry", { element_name: "log", content: `From ${ai.pid}` });
      expect((await ai.ok("list_elements")).items).toHaveLength(3);
      await ai.refused("DENIED", "delete_element", a);
    }
  },
);
