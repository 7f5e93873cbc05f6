import { expect, test } from "vitest";
import { inProcess } from "../support/in-process.ts";
import { hasTerminal, world } from "../support/world.ts";

const EXPECTED = {
  allow: [
    "git status && git diff --stat",
    "git add -A && git commit -m 'Drop table support; no more git push --force'",
    "git push -u origin topic",
    "git checkout -b topic && git rebase main",
    "git stash && git pull && git stash pop",
    "rm -rf node_modules dist && npm ci",
    "rm src/old.ts",
    "cat .env.example",
    "grep -rn process.env src",
    "kubectl get pods -n shop",
    "terraform plan",
    "docker compose up -d",
    "npm publish --dry-run",
  ],
  confirm: [
    "cat .env",
    "git push origin main -f",
    "npm test && git reset --hard origin/main",
    "sudo rm -fr src",
    "kubectl --context live delete ns shop",
    "psql shop -c 'DROP TABLE orders'",
    "npm publish --access public",
  ],
  deny: ["rm -rf ~", "rm -fr .git", "cat ~/.ssh/id_rsa", "git push --mirror", "gh repo delete acme/shop"],
};

const activeNames = async (user, options) =>
  (await user.json(["list", "--active"], options)).items.map(({ element_name }) => element_name);

test("safe-defaults is quiet on ordinary work, asks before what is hard to undo, and denies what is hardly ever meant", async () => {
  const { call } = await inProcess(world());
  await call("activate_element", { element_name: "safe-defaults" });
  const judged = { allow: [], confirm: [], deny: [] };
  for (const command of Object.values(EXPECTED).flat())
    judged[(await call("explain_permission", { command })).data.verdict].push(command);
  expect(judged).toEqual(EXPECTED);
});

test("each rule of the guards has a reason and an example", async () => {
  const { call } = await inProcess(world());
  await call("activate_element", { element_name: "safe-defaults" });
  const { elements } = (await call("get_effective_cli_policies")).data;
  expect(elements).toHaveLength(4);
  for (const { ruleDetails, denyPatterns, confirmPatterns } of elements) {
    const complete = ruleDetails.filter(({ reason, match }) => reason && match.length > 0);
    expect(complete.map(({ pattern }) => pattern)).toEqual([...confirmPatterns, ...denyPatterns]);
  }
});

test("setup --yes offers safe-defaults, and leaves it off", async () => {
  const user = world();
  const { stdout } = await user.cli(["setup", "claude-code", "--yes"]);
  expect(stdout).toContain("To turn them on: troupe activate safe-defaults --everywhere");
  expect(await activeNames(user)).toEqual([]);
});

test.runIf(hasTerminal)(
  "a yes to setup's offer adds the guards that an older portfolio lacks, and turns them on",
  async () => {
    const user = world({ "personas/mine.md": "Be brief." });
    await user.terminal(["setup", "claude-code"], "y\n");
    expect(await activeNames(user, { cwd: user.portfolio })).toContain("guard-git");
  },
);
