import { expect, test } from "vitest";
import { git } from "../../support/git.ts";
import { listen } from "../../support/github.ts";
import { accept, md, RELAXED, scratchFolder, world } from "../../support/world.ts";

const FILES = { "skills/note.md": md("name: note") };

test("a remote that the AI proposes is used after one yes, and remembered", async () => {
  const remote = scratchFolder();
  await git(remote, "init", "-q", "--bare");
  const ai = await world(FILES).connectInProcess({ answer: accept });
  expect((await ai.ok("sync_portfolio", { remote })).files).toMatchObject([{ path: "skills/note.md" }]);
  await ai.ok("sync_portfolio", { remote });
  expect(ai.prompts).toEqual([expect.stringContaining(`Sync your portfolio with ${remote} from now on?`)]);
  expect((await ai.ok("portfolio_config")).remote).toBe(remote);
});

test("it is not contacted before the person's own yes, and not remembered unless it works", async () => {
  const requests = [];
  const { url } = await listen((request, response) => response.writeHead(404).end(String(requests.push(request.url))));
  const [user, params] = [world(FILES, RELAXED), { remote: `${url}/a.git` }];
  const ai = await user.connectInProcess();
  const { approval_id } = await ai.refused("CONFIRMATION_REQUIRED", "sync_portfolio", params);
  await ai.refused("DENIED", "confirm_operation", { approval_id });
  expect(requests).toEqual([]);
  await (await user.connectInProcess({ answer: accept })).refused("UNAVAILABLE", "sync_portfolio", params);
  expect([requests.length > 0, (await ai.ok("portfolio_config")).remote]).toEqual([true, null]);
});
