// Imports point down only, and one feature reaches another only through its index.ts, with no circles.
// No client is named outside clients/.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { clientsWith } from "./lists.mjs";

const LAYERS = [
  ["cli"],
  ["http"],
  ["mcp", "hook"],
  ["app"],
  ["features"],
  ["pipeline"],
  ["workspace"],
  ["clients"],
  ["gatekeeper"],
  ["portfolio"],
  ["settings"],
  ["elements", "storage"],
  ["base"],
];
const WITHOUT_IO = ["base", "elements", "gatekeeper"];
const INPUT_OUTPUT = /^node:(fs|child_process|net|https?)\b|^libsql$/;
/** Names that are ordinary words too, or have a second spelling. Any other is looked for by its first word. */
const SPELLINGS = {
  cursor: /\bCursor\b|["'`.]cursor["'`/]/,
  continue: /\.continue\//,
  "agent-skills": /["'`]agent-skills/,
  vscode: /vs ?code/i,
};
const CLIENTS = clientsWith();

function namesClient(text, client) {
  const words = text.replace(/([a-z])([A-Z])/g, "$1 $2");
  return SPELLINGS[client]?.test(text) ?? new RegExp(`(?<![a-z])${client.split("-")[0]}(?![a-z])`, "i").test(words);
}

const root = process.argv[2] ?? "src";
const layerOf = (folder) => LAYERS.findIndex((layer) => layer.includes(folder));
const featureOf = (path) => /^features\/([^/]+)\//.exec(path)?.[1];
const uses = new Map();
const faults = [];

for (const name of readdirSync(root, { recursive: true }).filter((file) => file.endsWith(".ts"))) {
  const path = name.replaceAll("\\", "/");
  const [folder] = path.split("/");
  const fault = (message) => faults.push(`${root}/${path} ${message}`);
  if (layerOf(folder) < 0) fault("is in no layer");
  const text = readFileSync(`${root}/${path}`, "utf8");
  const client = folder !== "clients" && CLIENTS.find((one) => namesClient(text, one));
  if (client) fault(`names a client; what is special to it belongs in clients/${client}.ts`);
  for (const [, written] of text.matchAll(/(?:from |import\(\s*)"([^"]+)"/g)) {
    if (WITHOUT_IO.includes(folder) && INPUT_OUTPUT.test(written))
      fault(`imports ${written}, but ${folder} does no I/O`);
    if (!written.startsWith(".")) continue;
    const target = posix.join(posix.dirname(path), written);
    const [other] = target.split("/");
    if (other !== folder && other !== ".." && layerOf(other) <= layerOf(folder))
      fault(`imports ${target}, which is not below it`);
    const [from, to] = [featureOf(path), featureOf(target)];
    if (!from || !to || from === to) continue;
    if (target !== `features/${to}/index.ts`) fault(`imports ${target}; use the index.ts of ${to}`);
    uses.set(from, (uses.get(from) ?? new Set()).add(to));
  }
}

const cleared = new Set();
function findCircles(feature, trail) {
  if (trail.includes(feature))
    faults.push(
      `Features import each other in a circle: ${[...trail.slice(trail.indexOf(feature)), feature].join(" -> ")}`,
    );
  else if (!cleared.has(feature)) for (const next of uses.get(feature) ?? []) findCircles(next, [...trail, feature]);
  cleared.add(feature);
}
for (const feature of uses.keys()) findCircles(feature, []);

for (const fault of faults) console.error(fault);
process.exit(faults.length ? 1 : 0);
