// Writes the derived lists and pages. With --check it only says whether they are up to date.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";

import { LISTS } from "./lists.mjs";

function write(files) {
  for (const [path, text] of Object.entries(files)) {
    if (existsSync(path) && readFileSync(path, "utf8") === text) continue;
    if (process.argv.includes("--check")) {
      console.error(`${path} is out of date. Run: npm run generate`);
      process.exitCode = 1;
    } else {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
    }
  }
}

// The pages are made from the code that these lists name.
write(LISTS);
const outfile = resolve("node_modules/.cache/troupe/reference.mjs");
await build({
  entryPoints: ["scripts/reference.ts"],
  outfile,
  bundle: true,
  platform: "node",
  format: "esm",
  packages: "external",
});
write((await import(pathToFileURL(outfile))).PAGES);
