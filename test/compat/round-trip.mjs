// Checks that a folder of skills and agents loads in place, activates with its text, and survives import then export,
// that gray-matter reads what Troupe wrote on the way, and that importing the export changes nothing.
// Usage: npm run compat -- FOLDER...
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, relative, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import matter from "gray-matter";
import { CORE_SCHEMA, load, mergeTag } from "js-yaml";

const CLI = resolve(import.meta.dirname, "../../dist/cli.js");
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/** The longest plain line after the front matter, found without Troupe's reader. */
function sampleLine(file) {
  const bytes = readFileSync(file);
  const text = bytes.toString(bytes[0] === 0xff ? "utf16le" : "utf8");
  const lines = text
    .replace(/^[\s\S]{0,300}?---[\s\S]*?\n---/, "")
    .split(/\r?\n/)
    .filter((line) => /^[ -~]+$/.test(line));
  return lines.reduce((longest, line) => (line.length > longest.length ? line : longest), "");
}

/** Whether gray-matter, which Dollhouse reads with, finds the values that today's YAML gives. */
function readsAlike(text) {
  try {
    const yaml = /^---\r?\n([\s\S]*?\n)---\r?\n/.exec(text)?.[1];
    return isDeepStrictEqual(matter(text, {}).data, yaml ? load(yaml, { schema: CORE_SCHEMA.withTags(mergeTag) }) : {});
  } catch {
    return false;
  }
}

async function check(folder, home) {
  const env = { PATH: process.env.PATH, HOME: home };
  const troupe = (portfolio, ...args) =>
    JSON.parse(
      spawnSync(process.execPath, [CLI, ...args, "--json", "--portfolio", join(home, portfolio)], {
        env,
        cwd: home,
        maxBuffer: 1 << 28,
      }).stdout,
    );
  for (const portfolio of ["placed", "imported"]) mkdirSync(join(home, portfolio, "skills"), { recursive: true });
  const { items, error } = troupe("imported", "import", folder, "--yes");
  if (error) return { count: 0, faults: [error] };
  const faults = [];
  const found = items.filter(({ element_type }) => element_type === "skill" || element_type === "agent");

  const client = new Client({ name: "compat", version: "1" });
  await client.connect(
    new StdioClientTransport({
      command: process.execPath,
      args: [CLI, "--portfolio", join(home, "placed")],
      env,
      cwd: home,
    }),
  );
  const read = async (operation, element_name) =>
    JSON.parse(
      (await client.callTool({ name: "mcp_aql_read", arguments: { operation, params: { element_name } } })).content[0]
        .text,
    );
  for (const [at, { from, element_type }] of found.entries()) {
    const isFolder = /^skill\.md$/i.test(basename(from));
    const path = `${element_type}s/${at}/${isFolder ? `${basename(dirname(join(folder, from)))}/` : ""}${basename(from)}`;
    cpSync(join(folder, from), join(home, "placed", path));
    const { data, error: why } = await read("activate_element", path);
    if (!`${data?.instructions}\n${data?.content}`.includes(sampleLine(join(folder, from))) || why)
      faults.push(`${from} does not activate with its text: ${why ?? ""}`);
    await read("deactivate_element", path);
  }
  await client.close();

  const outputs = ["claude-code", "copilot"].flatMap((to) =>
    troupe("imported", "export", "--to", to, "--out", to).items.filter(({ status }) => status === "written"),
  );
  const exported = new Set(
    filesIn(home)
      .filter((file) => outputs.some(({ path }) => file.startsWith(path)))
      .map((file) => readFileSync(file, "latin1")),
  );
  for (const { from } of found) {
    const originals = /^skill\.md$/i.test(basename(from))
      ? filesIn(dirname(join(folder, from))).filter((file) => !/[/\\]\.git[/\\]/.test(file))
      : [join(folder, from)];
    for (const file of originals)
      if (!exported.has(readFileSync(file, "latin1"))) faults.push(`${file} is not exported byte for byte`);
  }
  // Copies keep their author's bytes. Every other file is Troupe's own writing.
  const sources = new Set(filesIn(folder).map((file) => readFileSync(file, "latin1")));
  for (const file of ["imported", "claude-code", "copilot"]
    .map((name) => join(home, name))
    .filter(existsSync)
    .flatMap(filesIn))
    if (file.endsWith(".md") && !sources.has(readFileSync(file, "latin1")) && !readsAlike(readFileSync(file, "utf8")))
      faults.push(`${relative(home, file)} gives other values to gray-matter`);
  const held = () => filesIn(join(home, "imported")).map((file) => [file, readFileSync(file, "latin1")]);
  const before = held();
  troupe("imported", "export", "--to", "all", "--out", "all");
  for (const source of [folder, ...["claude-code", "copilot", "all"].map((name) => join(home, name))].filter(
    existsSync,
  )) {
    const again = troupe("imported", "import", source, "--yes");
    for (const { from, status } of again.items ?? [{ from: source, status: again.error }])
      if (status !== "unchanged") faults.push(`${from} in ${basename(source)} is imported again as: ${status}`);
  }
  if (!isDeepStrictEqual(held(), before)) faults.push("Importing again changed the portfolio");
  for (const { path, status } of troupe("imported", "export", "--to", "all", "--out", "all").items)
    if (status === "written" || status === "removed") faults.push(`${path} is ${status} by a second export`);
  return { count: found.length, faults };
}

for (const folder of process.argv.slice(2).map((path) => resolve(path))) {
  const home = mkdtempSync(join(tmpdir(), "troupe-compat-"));
  try {
    const { count, faults } = await check(folder, home);
    console.log([...faults, `${basename(folder)}: ${count} skills and agents, ${faults.length} faults`].join("\n"));
    if (faults.length || count === 0) process.exitCode = 1;
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}
