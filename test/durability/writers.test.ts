import { expect, test } from "vitest";
import { inProcess } from "../support/in-process.ts";
import { LONG_ENOUGH, rounds, seeded } from "../support/random.ts";
import { md, RELAXED, world } from "../support/world.ts";

test("four processes that write the same elements and memory lose nothing", LONG_ENOUGH, async () => {
  const user = world(
    {
      "skills/a.md": md("name: a"),
      "skills/b.md": md("name: b"),
      "memories/log.yaml": "metadata:\n  name: log\n  maxEntries: 100000\nentries: []\n",
    },
    RELAXED,
  );
  // Two homes, so that only the portfolio's own lock stands between some of them.
  const clients = await Promise.all(
    [0, 1, 2, 3].map((n) => user.connect({ env: { TROUPE_HOME: `${user.home}/home-${n % 2}` } })),
  );
  const created = await Promise.all(
    clients.map((ai) =>
      ai.call.either("create_element", { element_name: "raced", element_type: "skill", description: "x" }),
    ),
  );
  expect(created.filter(({ success }) => success)).toHaveLength(1);
  const written = [];
  await Promise.all(
    clients.map(async (ai, who) => {
      const pick = seeded(who);
      for (let n = 0; n < rounds(25); n++) {
        const mark = `mark_${who}_${n}_end`;
        const element_name = ["a", "b", "log"][pick(3)];
        await (element_name === "log"
          ? ai.ok("addEntry", { element_name, content: mark })
          : ai.ok("edit_element", { element_name, input: { metadata: { [mark]: true } } }));
        written.push(mark);
      }
    }),
  );
  const stored = ["skills/a.md", "skills/b.md", "memories/log.yaml"].flatMap((path) =>
    user.read(path).match(/mark_\w+/g),
  );
  expect(stored.sort()).toEqual(written.sort());
  expect(await user.json(["validate"])).toMatchObject({ invalid: 0 });
});

test("a namesake that no watch has reported yet is seen by a create", async () => {
  const user = world({ "skills/a.md": md("name: a") }, RELAXED);
  const { call } = await inProcess(user);
  await call("create_element", { element_name: "first", element_type: "skill", description: "x" });
  await call("list_elements");
  user.write({ "skills/raced.md": md("name: raced") });
  await call.fails("ALREADY_EXISTS", "create_element", {
    element_name: "raced",
    element_type: "skill",
    description: "x",
  });
});
