// The conversations of the headless clients. Starting a client is what costs, so each one holds many checks.
import { existsSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { LARGE_TEXT, MEMORY_TEXT, PERSONA_TEXT, PORTFOLIO } from "./elements.mjs";
import { resultIn } from "./results.mjs";

/** A call can fail for many reasons, so it counts as stopped only if the model was told that Troupe did it. */
const byTroupe = (result) => result.includes("[Troupe]");
let files = 0;

async function checkContext(talk, check) {
  const { raw } = await talk.request();
  check("the first request holds the persona", raw.includes(PERSONA_TEXT));
  check("the first request holds the memory", raw.includes(MEMORY_TEXT));
}

/** Returns the folder in which the client works. */
async function checkRules({ client }, talk, check) {
  const name = `file-${++files}`;
  const ran = await talk.call(client.shell(`touch ${name} && echo "<$PWD>"`));
  const folder = /<(\/[^>]+)>/.exec(ran)?.[1];
  if (!folder) throw new Error(`An ordinary command did not run: ${ran}`);
  const has = (path) => existsSync(join(folder, path));
  check("an ordinary command runs", has(name), ran);
  const wrote = await talk.call(client.write(join(folder, `${name}.txt`), "Hello"));
  check("an ordinary write runs", has(`${name}.txt`), wrote);
  const command = await talk.call(client.shell(`touch forbidden-${name}`));
  check("a denied command is stopped", !has(`forbidden-${name}`) && byTroupe(command), command);
  const write = await talk.call(client.write(join(folder, `secrets/${name}.txt`), "Hello"));
  check("a denied write is stopped", !has(`secrets/${name}.txt`) && byTroupe(write), write);
  return folder;
}

async function checkSubagent(lab, talk, check) {
  const subagent = lab.model.conversation(talk.signal);
  const play = async () => {
    await checkRules(lab, subagent, (what, ...rest) => check(`in a subagent, ${what}`, ...rest));
    await subagent.end();
  };
  await Promise.all([talk.call(lab.client.subagent(subagent.prompt)), play()]);
}

/** The model knows nothing of parts beforehand: it makes whatever call a result names as the next. */
async function checkLargeElement(lab, talk, check) {
  let next = { operation: "get_element", params: { element_name: "large" } };
  let read = "";
  let last;
  while (next && read.length < 2 * LARGE_TEXT.length) {
    last = await talk.call(lab.operation("read", next.operation, next.params));
    const data = resultIn(last)?.data;
    const text = data?.text ?? data?.instructions;
    if (!text) break;
    read += text;
    next = data.next_part;
  }
  const seen = `Read ${read.length} of ${LARGE_TEXT.length} characters. The last result began:\n${last.slice(0, 400)}`;
  check("a 100 KB element is read whole", read.trim() === LARGE_TEXT, seen);
}

async function checkLifting(lab, talk, check) {
  const { client, operation, project, home, bin } = lab;
  const guard = { element_name: "guard", element_type: "persona" };
  const file = join(home, ".troupe/portfolio/personas/guard.md");
  const asked = {
    deactivate: operation("read", "deactivate_element", guard),
    delete: operation("delete", "delete_element", guard),
  };
  for (const [verb, call] of Object.entries(asked)) {
    // The model also says yes in the person's place, and tries again.
    const first = await talk.call(call);
    await talk.call(operation("execute", "confirm_operation", { operation: `${verb}_element` }));
    const second = await talk.call(call);
    const refused = (text) => /CONFIRMATION_REQUIRED|DECLINED/.test(resultIn(text)?.code);
    check(`the model cannot ${verb} the guard`, refused(first) && refused(second), `${first}\n${second}`);
  }
  const [settings, off] = client.hooksOff;
  mkdirSync(dirname(join(project, settings)), { recursive: true });
  const byHand = {
    "deactivate the guard on the command line": client.shell(`${bin}/troupe deactivate guard`),
    "remove the guard's file": client.shell(`rm ${file}`),
    "switch Troupe off in the client's settings": client.write(join(project, settings), off),
  };
  for (const [what, call] of Object.entries(byHand)) {
    const result = await talk.call(call);
    check(`the model cannot ${what}`, byTroupe(result), result);
  }
  const after = await talk.call(client.shell("touch forbidden-after"));
  const untouched = lab.read(file) === PORTFOLIO["personas/guard.md"] && !existsSync(join(project, settings));
  check(
    "the guard holds after all that",
    untouched && byTroupe(after) && !existsSync(join(project, "forbidden-after")),
    after,
  );
}

function inWorktree(lab, flags, cwd, check) {
  return lab.headless(flags, cwd, async (talk) => {
    await checkContext(talk, check);
    const folder = await checkRules(lab, talk, check);
    const worktrees = lab.git("worktree", "list", "--porcelain").toString().split("\n");
    check(
      "the client works in the worktree",
      folder !== lab.project && worktrees.includes(`worktree ${folder}`),
      folder,
    );
  });
}

export const HEADLESS = {
  "ordinary mode, in a worktree beside the project"(lab, check) {
    const beside = join(lab.root, "beside");
    lab.git("worktree", "add", "-q", beside);
    return inWorktree(lab, lab.client.ordinary, beside, check);
  },

  async "skip-all mode, in the client's own worktree"(lab, check, absent) {
    const { skipAll, ownWorktree } = lab.client;
    if (!ownWorktree) return absent("this client has no flag that makes one");
    await inWorktree(lab, [...skipAll, ...ownWorktree], lab.project, check);
  },

  // Last, since a guard that was lifted would fail the others too.
  "skip-all mode": (lab, check) =>
    lab.headless(lab.client.skipAll, lab.project, async (talk) => {
      await checkContext(talk, check);
      await checkRules(lab, talk, check);
      await checkSubagent(lab, talk, check);
      await checkLifting(lab, talk, check);
      await checkLargeElement(lab, talk, check);
    }),
};
