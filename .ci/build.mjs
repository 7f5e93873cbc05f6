// Bundles the command into dist/. Packages under "dependencies" stay outside and load on first use.
import { createHash } from "node:crypto";
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));

const common = {
  bundle: true,
  platform: "node",
  target: "node20",
  format: "cjs",
  minify: true,
  legalComments: "none",
  external: Object.keys(dependencies),
  supported: { "dynamic-import": false },
  write: false,
};

/** The launcher compiles a bundle as one function, and reads it as Latin-1, which is the fastest way in. */
async function bundle(name, entry) {
  const { outputFiles } = await build({ ...common, entryPoints: [entry] });
  const ascii = outputFiles[0].text.replace(
    /[^\0-\x7f]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  const code = `(function(module,require){"use strict";${ascii}})`;
  writeFileSync(`dist/${name}.js`, code);
  return [name, createHash("sha256").update(code).digest("hex").slice(0, 12)];
}

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
const hashes = Object.fromEntries(
  await Promise.all([bundle("main", "src/cli/main.ts"), bundle("hook", "src/hook/main.ts")]),
);
await build({
  ...common,
  entryPoints: ["src/cli/launcher.ts"],
  outfile: "dist/cli.js",
  write: true,
  banner: { js: "#!/usr/bin/env node" },
  define: { BUNDLES: JSON.stringify(hashes) },
});
chmodSync("dist/cli.js", 0o755);
writeFileSync("dist/package.json", '{ "type": "commonjs" }\n');
