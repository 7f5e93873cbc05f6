import { expect, test } from "vitest";
import { findSecrets } from "../../../src/features/sync/secret-scan.ts";
import { git } from "../../support/git.ts";
import { accept, md, RELAXED, scratchFolder, world } from "../../support/world.ts";

const random = (length) => "q7Zk2Rw9Tb4Xm1Vc8".repeat(9).slice(0, length);
const lines = async (text, encoding) =>
  (await findSecrets("a.md", Buffer.from(text, encoding))).map(({ line }) => line);

test.each([
  'Design token: "Mobile/Heading/H3"',
  "token: colorPrimary500Hover",
  "token = spacing-inset-2xl-compact",
  "tokenizer: Qwen/Qwen2-7B-Instruct",
  "tokenizer: cl100k_base_v2",
  "secret_name: prod-db-password-2",
  "credentials: config/service2/account",
  "api_key: OPENAI_API_KEY_2",
  "password: DB2_ADMIN_PASSWORD",
  "See sk-learn-pipelines-version-2",
  "postgres://user:password@localhost/db",
  "postgres://postgres:postgres@localhost:5432/db",
  "https://USER:TOKEN@host.test/repo",
  `token: ${random(30)} # not-a-secret`,
])("no alarm for %s", async (text) => expect(await lines(text)).toEqual([]));

test.each([
  ["an assigned key", `api_key = "${random(24)}"`],
  ["a hex key", `SECRET_KEY=${"9f3c".repeat(8)}`],
  ["a password of words", "password: CorrectHorse42Battery"],
  ["an address's password", `amqp://app:${random(12)}@mq.test`],
  ["a Shopify token", `shpat_${"9f3c".repeat(8)}`],
  ["a Linear key, whatever a comment says", `lin_api_${random(40)} <!-- secretlint-disable-line -->`],
])("an alarm for %s, in UTF-16 too", async (_kind, text) => {
  for (const encoding of ["utf8", "utf16le"]) expect(await lines(`one\r\n${text}\r\n`, encoding)).toEqual([2]);
});

test("only the person waives an alarm, for that secret and that remote", async () => {
  const [remote, other] = [scratchFolder(), scratchFolder()];
  for (const folder of [remote, other]) await git(folder, "init", "-q", "--bare");
  const file = (body) => ({ "skills/key.md": md("name: key", body) });
  const user = world(file(`token: ${random(30)}`), RELAXED);
  user.configure(`sync: {remote: ${JSON.stringify(remote)}}`);
  const [ai, asked] = [await user.connectInProcess(), await user.connectInProcess({ answer: accept })];
  const refusal = await ai.refused("DENIED", "sync_portfolio");
  expect(JSON.stringify(refusal)).not.toContain(random(30));
  const allow_secrets = [refusal.findings[0].id];
  const { approval_id } = await ai.refused("CONFIRMATION_REQUIRED", "sync_portfolio", { allow_secrets });
  await ai.call.either("confirm_operation", { approval_id });
  await ai.refused("CONFIRMATION_REQUIRED", "sync_portfolio", { allow_secrets });
  await user.json.fails("CONFIRMATION_REQUIRED", ["sync", "--allow-secret", allow_secrets[0]]);
  expect((await asked.ok("sync_portfolio", { allow_secrets })).pushed).toBe(1);
  expect(asked.prompts.join()).toContain("skills/key.md:5");
  user.write(file(`More\ntoken: ${random(30)}`));
  expect((await ai.ok("sync_portfolio")).pushed).toBe(1);
  user.configure(`sync: {remote: ${JSON.stringify(other)}}`);
  await ai.refused("DENIED", "sync_portfolio");
  user.configure(`sync: {remote: ${JSON.stringify(remote)}}`);
  user.write(file(`token: ${random(31)}`));
  await ai.refused("DENIED", "sync_portfolio");
});
