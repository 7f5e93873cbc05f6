import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Folders } from "../../src/portfolio/folders.ts";
import { History } from "../../src/portfolio/history.ts";
import { StaleFile, Writer } from "../../src/portfolio/writer.ts";
import { isPosix, md, scratchFolder, snapshot, writeFiles } from "../support/world.ts";

// The disk is real. A test only gets to act, or to fail the call, just before a system call of its choice.
const disk = vi.hoisted(() => ({ before: undefined, opened: new Map() }));
vi.mock("node:fs", async (original) => {
  const real = await original();
  const watched = ["accessSync", "openSync", "fsyncSync", "renameSync", "linkSync", "statSync", "rmSync"].map(
    (name) => [
      name,
      (...args) => {
        const { before } = disk;
        disk.before = undefined;
        try {
          before?.(name, name === "fsyncSync" ? disk.opened.get(args[0]) : args[0], args[1]);
        } finally {
          disk.before = before;
        }
        const result = real[name](...args);
        if (name === "openSync") disk.opened.set(result, args[0]);
        return result;
      },
    ],
  );
  return { ...real, ...Object.fromEntries(watched) };
});

const [A, B] = ["skills/a.md", "skills/b.md"];
const [OLD, NEW, SAVE] = ["Old", "New", "Saved in an editor"].map((body) => md("name: a", body));
const edit = (path = A) => ({ path, before: Buffer.from(OLD), after: Buffer.from(NEW) });
const remove = (path = A) => ({ path, before: Buffer.from(OLD) });
const create = (path = A) => ({ path, after: Buffer.from(NEW) });
const append = (path = A) => ({ ...edit(path), appended: {} });
const fail = (code) => {
  throw Object.assign(new Error(code), { code });
};

function portfolio(files = { [A]: OLD }, { links = true, keep = 50 } = {}) {
  const root = scratchFolder();
  writeFiles(root, files);
  const history = new History(root, () => keep);
  const written = [];
  const writer = new Writer(new Folders(root), history, ({ path }) => written.push(path));
  onTestFinished(() => writer.close());
  return {
    root,
    history,
    written,
    file: (path = A) => join(root, path),
    files: () => snapshot(root, (path) => !path.startsWith(".troupe/")),
    versions: () => history.all().map(({ file }) => fs.readFileSync(file, "utf8")),
    commit(changes, before) {
      disk.before = (name, ...paths) => {
        before?.(name, ...paths);
        if (name === "linkSync" && !links) fail("EPERM");
      };
      try {
        return writer.commit(changes, "edit");
      } catch (error) {
        return error;
      } finally {
        disk.before = undefined;
      }
    },
  };
}

/** Each opens the file as an editor would before the commit starts, and gives the save itself. */
const EDITORS = {
  appends: (file) => () => fs.appendFileSync(file, SAVE),
  "truncates and writes": (file) => () => fs.writeFileSync(file, SAVE),
  "writes through a descriptor opened earlier": (file) => {
    const descriptor = fs.openSync(file, "r+");
    onTestFinished(() => fs.closeSync(descriptor));
    return () => {
      fs.ftruncateSync(descriptor);
      fs.writeSync(descriptor, SAVE, 0);
    };
  },
  "renames a temporary file": (file) => () => {
    fs.writeFileSync(`${file}~`, SAVE);
    fs.renameSync(`${file}~`, file);
  },
};

describe.runIf(isPosix).each([true, false])("with hard links: %s", (links) => {
  const cases = Object.entries({ edit, remove, append }).flatMap(([kind, change]) =>
    Object.keys(EDITORS).map((editor) => [editor, kind, change]),
  );

  test.each(cases)("an editor that %s at any step of %s keeps its save", (editor, kind, change) => {
    let refused = 0;
    for (let at = 0, saved = true; saved; at++) {
      const { commit, file, files, versions } = portfolio({ [A]: OLD, "skills/other.md": OLD }, { links });
      const save = EDITORS[editor](file());
      let [step, done] = [0, false];
      saved = false;
      const result = commit([change()], (name, from, to) => {
        const replacing = name === "renameSync" && to === file();
        // No system call replaces a file only if it is unchanged, so this one instant is beyond help.
        const unseen = replacing && editor === "renames a temporary file";
        // Without hard links, the old file is last read before the commit ends.
        const gone =
          done && !links && editor.includes("descriptor") && (name !== "fsyncSync" || from !== dirname(file()));
        if (!unseen && !gone && step++ === at) {
          save();
          saved = true;
        }
        done ||= replacing || (name === "renameSync" && from === file());
      });
      if (!saved) break;
      if (result instanceof Error) {
        refused++;
        expect(result).toBeInstanceOf(StaleFile);
        expect([files()[A].includes(SAVE), files()[A].includes(NEW), versions()]).toEqual([true, false, []]);
      } else expect([files()[A], ...versions()].join(), `${kind}, step ${at}`).toContain(SAVE);
      expect(Object.keys(files()).filter((path) => path.endsWith(".tmp"))).toEqual([]);
    }
    expect(refused).toBeGreaterThan(0);
  });

  test("a save while the new file is being synced stops the edit", () => {
    const { commit, file, files } = portfolio(undefined, { links });
    const result = commit([edit()], (name, path) => {
      if (name === "fsyncSync" && dirname(path) === dirname(file())) fs.writeFileSync(file(), SAVE);
    });
    expect([result.code, files()]).toEqual(["CONFLICT", { [A]: SAVE }]);
  });

  test("a file that appears where one was to be created is not replaced", () => {
    const { commit, file, files } = portfolio({ [B]: OLD }, { links });
    const result = commit([edit(B), create()], (name, _from, to) => {
      if (name === "linkSync" && to === file()) fs.writeFileSync(file(), SAVE);
    });
    expect(result).toBeInstanceOf(StaleFile);
    expect(files()).toEqual({ [A]: SAVE, [B]: OLD });
  });

  test("a commit that fails half-way puts back files, modes and links, and adds nothing to history", () => {
    const { commit, file, files, versions, written } = portfolio(
      { [A]: OLD, [B]: OLD, "skills/last.md": OLD, "real.md": OLD },
      { links },
    );
    fs.chmodSync(file(B), 0o700);
    fs.symlinkSync(file("real.md"), file("skills/link.md"));
    const before = files();
    const result = commit(
      [edit(), remove(B), remove("skills/link.md"), create("skills/kit/SKILL.md"), edit("skills/last.md")],
      (name, _from, to) => name === "renameSync" && to === file("skills/last.md") && fail("ENOSPC"),
    );
    expect(result).toMatchObject({ code: "UNAVAILABLE", message: "Nothing was saved: the disk is full (ENOSPC)." });
    expect([files(), versions(), written, fs.existsSync(file("skills/kit"))]).toEqual([before, [], [], false]);
    expect([fs.statSync(file(B)).mode & 0o777, fs.readlinkSync(file("skills/link.md"))]).toEqual([
      0o700,
      file("real.md"),
    ]);
  });

  test("a commit that cannot be undone names the files that changed", () => {
    const { commit, file, files, versions, written } = portfolio({ [A]: OLD, [B]: OLD }, { links });
    let broken = false;
    const result = commit([edit(), edit(B)], (name, _from, to) => {
      broken ||= name === "renameSync" && to === file(B);
      if (broken && name === "renameSync") fail("EIO");
    });
    expect(result).toMatchObject({
      details: { changed: [A] },
      message: expect.stringMatching(/EIO.*skills\/a\.md\.$/),
    });
    expect([files(), versions(), written]).toEqual([{ [A]: NEW, [B]: OLD }, [OLD], [A]]);
  });

  test("undoing does not replace what an editor has saved since", () => {
    const { commit, file, files } = portfolio({ [A]: OLD, [B]: OLD }, { links });
    const result = commit([edit(), edit(B)], (name, _from, to) => {
      if (name !== "renameSync" || to !== file(B)) return;
      fs.writeFileSync(file(), SAVE);
      fail("EIO");
    });
    expect([result.details, files()]).toEqual([{ changed: [A] }, { [A]: SAVE, [B]: OLD }]);
  });

  test("the new file and the old version are on disk before the rename, and the folder after it", () => {
    const { commit, file } = portfolio(undefined, { links });
    const calls = [];
    const [{ file: version }] = commit([edit()], (...call) => calls.push(call));
    const at = calls.findIndex(([name, , to]) => name === "renameSync" && to === file());
    const synced = (part) => part.filter(([name]) => name === "fsyncSync").map(([, path]) => path);
    const versionData = calls.find(([name, , to]) => name === "renameSync" && to === version)?.[1] ?? version;
    expect(synced(calls.slice(0, at))).toEqual(expect.arrayContaining([calls[at][1], versionData, dirname(version)]));
    expect(synced(calls.slice(at))).toContain(dirname(file()));
  });

  test.each([create(B), remove()])("a create or a delete syncs the folder", (change) => {
    const { commit, file } = portfolio(undefined, { links });
    const synced = [];
    commit([change], (name, path) => name === "fsyncSync" && synced.push(path));
    expect(synced.at(-1)).toBe(dirname(file()));
  });
});

describe.runIf(isPosix)("history", () => {
  test.each([edit, remove, append])("gets what is written to the old file after the commit", (change) => {
    const { commit, file, versions } = portfolio();
    const save = EDITORS["writes through a descriptor opened earlier"](file());
    commit([change()]);
    save();
    expect(versions()).toEqual([SAVE]);
  });

  test("lists nothing for appends, and holds on to one old file at most", () => {
    const { commit, root, versions } = portfolio();
    for (let text = OLD; text.length < OLD.length + 5; text += "x")
      expect(commit([{ ...append(), before: Buffer.from(text), after: Buffer.from(`${text}x`) }])).toEqual([]);
    expect([versions(), fs.readdirSync(join(root, ".troupe/history", A)).length]).toEqual([[], 1]);
  });

  test.each([
    ["a hard link", fs.linkSync, edit],
    ["a hard link", fs.linkSync, remove],
    ["a symbolic link", fs.symlinkSync, remove],
  ])("does not follow a file that lives on beyond %s", (_kind, link, change) => {
    const { commit, file, versions } = portfolio({ "real.md": OLD, [B]: OLD });
    link(file("real.md"), file());
    commit([change()]);
    fs.appendFileSync(file("real.md"), "More");
    expect([versions(), fs.readFileSync(file("real.md"), "utf8")]).toEqual([[OLD], `${OLD}More`]);
  });

  test("keeps the newest versions and the first of each recent day", () => {
    const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
    const version = (days, hour) => `.troupe/history/${A}/${daysAgo(days)}T0${hour}-00-00.000Z.edit.md`;
    const { commit, versions } = portfolio(
      {
        [A]: OLD,
        [version(2, 3)]: "2c",
        [version(2, 2)]: "2b",
        [version(2, 1)]: "2a",
        [version(3, 2)]: "3b",
        [version(3, 1)]: "3a",
        [version(40, 1)]: "40",
      },
      { keep: 2 },
    );
    commit([edit()]);
    expect(versions()).toEqual([OLD, "2c", "2a", "3a"]);
  });

  test("stays in order when the clock has gone back", () => {
    const { commit, versions } = portfolio({
      [A]: OLD,
      [`.troupe/history/${A}/2999-01-01T00-00-00.000Z.edit.md`]: "Earlier",
    });
    commit([edit()]);
    expect(versions()).toEqual([OLD, "Earlier"]);
  });
});

describe.runIf(isPosix)("links", () => {
  test("an edit goes through a link, also when the commit names the file twice", () => {
    const { commit, file, files } = portfolio();
    fs.symlinkSync(file(), file(B));
    expect(commit([edit(B), edit()])).toHaveLength(2);
    expect([files(), fs.readlinkSync(file(B))]).toEqual([{ [A]: NEW, [B]: NEW }, file()]);
  });

  test("deleting a linked skill removes the link alone", () => {
    const { commit, file, files } = portfolio({ "kit/SKILL.md": OLD, "kit/notes.md": OLD, [A]: OLD });
    fs.symlinkSync(file("kit"), file("skills/kit"));
    expect(commit([remove("skills/kit/SKILL.md"), remove("skills/kit/notes.md")])).toHaveLength(2);
    expect(Object.keys(files())).toEqual(["kit/SKILL.md", "kit/notes.md", A]);
  });
});

test("a file that changed before the commit began is left alone", () => {
  const { commit, files } = portfolio({ [A]: SAVE });
  for (const change of [edit(), remove(), create(), edit(B)]) expect(commit([change])).toBeInstanceOf(StaleFile);
  expect(files()).toEqual({ [A]: SAVE });
});

test("a write-protected file is not replaced, although its folder would allow it", () => {
  const { commit, files } = portfolio();
  // The refusal is simulated, as root may write to a file of any mode.
  expect(commit([edit()], (name) => name === "accessSync" && fail("EACCES")).message).toContain("read-only");
  expect(files()).toEqual({ [A]: OLD });
});

test("the writer itself refuses a path outside the type folders, and an unreadable element", () => {
  const { commit, files } = portfolio();
  expect(commit([create("skills/../x.md")]).code).toBe("INVALID_INPUT");
  expect(commit([{ ...edit(), after: Buffer.from("---\nname: a\n") }]).code).toBe("INVALID_ELEMENT");
  expect(files()).toEqual({ [A]: OLD });
});
