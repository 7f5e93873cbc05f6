import { expect, test } from "vitest";
import { OPERATIONS } from "../../src/app/operations.ts";
import { prepareExample } from "../support/examples.ts";
import { masked } from "../support/masked.ts";
import { accept, isPosix, world } from "../support/world.ts";

async function forPerson({ name, example }, user, { env, fill }) {
  const { stdout } = await user.cli(["call", name, JSON.stringify(fill(example))], { env });
  await (await user.connectInProcess()).refused("DENIED", name, example);
  return JSON.parse(stdout);
}

async function forClient({ name }, user, { env, fill, client }) {
  // Only a server process has a console to open.
  const connect = name.startsWith("open_") ? user.connect : user.connectInProcess;
  const ai = await connect({ answer: accept, env, name: client });
  const { mcpTool, examples } = (await ai.ok("introspect", { name })).operation;
  const { operation, params } = JSON.parse(examples[0]);
  return ai.tool(mcpTool, { operation, params: await fill(params, ai) });
}

// A difference here is a change to the interface. `npm test -- examples -u` accepts it.
test.each(OPERATIONS.map((operation) => [operation.name, operation]))(
  "the example of %s gives its recorded result",
  async (name, operation) => {
    const user = world();
    const { env, client, fill = (params) => params } = (await prepareExample(name, user)) ?? {};
    const result = await (operation.forPeople ? forPerson : forClient)(operation, user, { env, client, fill });
    if (isPosix) await expect(masked(result, user)).toMatchFileSnapshot(`../snapshots/${name}.json`);
  },
);
