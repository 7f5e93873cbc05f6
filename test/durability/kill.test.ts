import { existsSync, watch } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { LONG_ENOUGH, rounds, seeded } from "../support/random.ts";
import { md, RELAXED, snapshot, world } from "../support/world.ts";

const NAMES = ["a", "b", "c"];
const body = (version) => `Version ${version}.\n${"A line of filler.\n".repeat(2000)}End of ${version}.`;

test(
  "kill -9 during creates, edits, appends, deletes and restores loses nothing acknowledged",
  LONG_ENOUGH,
  async () => {
    const pick = seeded(1);
    const user = world(
      {
        "skills/keep.md": md("name: keep"),
        "memories/log.yaml": "metadata:\n  name: log\n  maxEntries: 100000\nentries: []\n",
      },
      RELAXED,
    );
    const versionOf = (name) => {
      if (!user.has(`skills/${name}.md`)) return undefined;
      const text = user.read(`skills/${name}.md`);
      const version = Number(/Version (\d+)\./.exec(text)?.[1]);
      expect(text.includes(body(version)), `${name} is whole`).toBe(true);
      return version;
    };
    const held = {};
    const deleted = {};
    const entries = [];
    const interrupted = new Set();
    let serial = 0;

    /** The next call, and the version that its element has afterwards. */
    const choose = (kind) => {
      const version = ++serial;
      const fits = (name) =>
        ({ create: !held[name], restore: !held[name] && deleted[name] })[kind] ?? (kind !== "restore" && held[name]);
      const element_name = NAMES.find(fits);
      if (kind === "append" || !element_name)
        return { operation: "addEntry", params: { element_name: "log", content: `Entry ${version}.` } };
      const params = {
        create: { element_type: "skill", description: "x", instructions: body(version) },
        edit: { input: { instructions: body(version) } },
      }[kind];
      return {
        operation: `${kind}_element`,
        params: { element_name, ...params },
        after: { delete: undefined, restore: deleted[element_name], create: version, edit: version }[kind],
      };
    };
    const took = ({ operation, params: { element_name, content }, after }) => {
      if (content) return entries.push(content);
      if (operation === "delete_element") deleted[element_name] = held[element_name];
      held[element_name] = after;
    };

    const KINDS = ["create", "edit", "append", "delete", "restore"];
    for (let round = 0; round < rounds(15); round++) {
      const ai = await user.connect();
      const kind = KINDS[round % KINDS.length];
      const lead = {
        edit: ["create"],
        delete: ["create"],
        restore: ["create", "delete"],
        create: ["delete"],
        append: [],
      }[kind];
      for (const step of [KINDS[pick(5)], ...lead]) {
        const call = choose(step);
        await ai.ok(call.operation, call.params);
        took(call);
      }
      const last = choose(kind);
      // Counted from the first change on disk, so that the kill lands inside the write on any machine.
      const kill = () => {
        try {
          process.kill(ai.pid, "SIGKILL");
        } catch {}
      };
      let events = pick(4);
      const watchers = ["skills", "memories", ".troupe/history/skills"]
        .map((folder) => join(user.portfolio, folder))
        .filter(existsSync)
        .map((folder) => watch(folder, () => events-- === 0 && kill()));
      const acknowledged = await ai.call.either(last.operation, last.params).catch(() => undefined);
      expect(acknowledged?.error).toBeUndefined();
      for (const watcher of watchers) watcher.close();
      await ai.close();
      if (!acknowledged) interrupted.add(last.operation);
      const landed = last.params.content
        ? user.read("memories/log.yaml").includes(last.params.content)
        : versionOf(last.params.element_name) === last.after;
      if (acknowledged || landed) took(last);
      expect(NAMES.map(versionOf)).toEqual(NAMES.map((name) => held[name]));
      const log = user.read("memories/log.yaml");
      expect(entries.filter((entry) => !log.includes(entry))).toEqual([]);
    }
    expect(interrupted.size).toBeGreaterThan(0);
    expect(await user.json(["validate"])).toMatchObject({ invalid: 0 });
    const ai = await user.connect();
    await ai.ok("edit_element", { element_name: "keep", input: { description: "Tidy" } });
    await ai.ok("addEntry", { element_name: "log", content: "Tidy" });
    expect(snapshot(user.portfolio, (path) => /^(skills|memories)\/.*\.tmp$/.test(path))).toEqual({});
  },
);
