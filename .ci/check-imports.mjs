// Imports point down only: a folder may use itself and the layers below it.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const LAYERS = [
  ["cli"],

  ["http"],
  ["mcp", "hook"],
  ["app"],
  ["operations"],
  ["sync", "collection", "setup"],
  ["gatekeeper", "search", "interop"],
  ["portfolio", "state"],
  ["settings"],
  ["storage"],
  ["elements"],
];
const INPUT_OUTPUT = /^node:(fs|child_process|net|https?|os)\b|^libsql$/;

const layerOf = (folder) => LAYERS.findIndex((layer) => layer.includes(folder));
const faults = [];

for (const path of readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"))) {
  const [folder] = path.split(sep);
  if (layerOf(folder) < 0) faults.push(`src/${path} is in no layer`);
  for (const [, target] of readFileSync(join("src", path), "utf8").matchAll(/(?:from |import\()"([^"]+)"/g)) {
    const [other] = target.startsWith(".") ? join(dirname(path), target).split(sep) : [folder];
    if (other !== folder && other !== ".." && layerOf(other) <= layerOf(folder))
      faults.push(`src/${path} imports ${target}, which is not below it`);
    if (folder === "elements" && INPUT_OUTPUT.test(target))
      faults.push(`src/${path} imports ${target}, but elements do no I/O`);
  }
}

for (const fault of faults) console.error(fault);
process.exit(faults.length ? 1 : 0);
