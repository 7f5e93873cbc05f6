import { expect, test } from "vitest";
import { tomlFile } from "../../../src/features/setup/toml-file.ts";

const PATH = ["mcp_servers", "troupe"];
const ENTRY = { command: "C:\\node.exe", args: ["a, b}"], env: { "A.B": "1" } };
const OTHER = 'other = { command = "x", args = ["a,}", "b"] }';

test.each([
  ["an inline table", `mcp_servers = { ${OTHER} } # mine\n[tui]\nx = 1\n`],
  ["an empty inline table", "mcp_servers = {} # mine"],
  ["an inline table with an old entry", `# mine\r\nmcp_servers = { ${OTHER}, troupe = { command = "old" } }\r\n`],
  ["an inline table over several lines", `mcp_servers = { # mine\n  ${OTHER},\n}\n`],
  ["inline entries under a header", `[mcp_servers] # mine\ntroupe = { command = "old" }\n${OTHER}\n`],
  ["dotted keys", `# mine\nmcp_servers.troupe.command = "old"\nmcp_servers.${OTHER}\n`],
  ["a quoted header", '# mine\n["mcp_servers".\'troupe\']\nargs = [\n  ["x"],\n]\n'],
  ["a header within a text", '# mine\nnote = """\n[mcp_servers.troupe]\nmcp_servers = {}\n"""\n'],
])("the entry is set and removed in %s, and all else stays", (_form, text) => {
  const data = tomlFile.read(text);
  const { troupe: _old, ...others } = data.mcp_servers ?? {};
  const added = tomlFile.set(text, PATH, ENTRY);
  const removed = tomlFile.remove(added, PATH);
  expect(tomlFile.read(added)).toEqual({ ...data, mcp_servers: { ...others, troupe: ENTRY } });
  expect({ mcp_servers: {}, ...tomlFile.read(removed) }).toEqual({ ...data, mcp_servers: others });
  expect(removed).toContain("# mine");
});
