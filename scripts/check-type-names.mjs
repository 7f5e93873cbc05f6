// No two exported types share a name, so that a search or an automatic import finds the right one.
import { readdirSync, readFileSync } from "node:fs";

const DECLARATION = /^export (?:default )?(?:declare )?(?:abstract |const )?(?:type|interface|class|enum) (\w+)/gm;

const roots = process.argv.length > 2 ? process.argv.slice(2) : ["src", "web"];
const places = new Map();

for (const root of roots)
  for (const file of readdirSync(root, { recursive: true }).filter((name) => /\.tsx?$/.test(name))) {
    const path = `${root}/${file}`.replaceAll("\\", "/");
    for (const [, name] of readFileSync(path, "utf8").matchAll(DECLARATION))
      places.set(name, (places.get(name) ?? new Set()).add(path));
  }

const clashes = [...places].filter(([, paths]) => paths.size > 1);
for (const [name, paths] of clashes)
  console.error(`The type ${name} is exported by ${[...paths].sort().join(" and ")}. Rename all but one.`);
process.exit(clashes.length ? 1 : 0);
