// Bundles the command into dist/. Packages under "dependencies" stay outside and load on first use.
import { createHash } from "node:crypto";
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { build as buildPages } from "vite";

const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));

/** In place of the two packages with which libsql picks its binary. They take a process report, which costs a tenth of the start. */
const NATIVE_TARGET = `
  const { platform, arch } = process;
  const isMusl = () => require("node:fs").readFileSync("/proc/self/maps", "latin1").includes("ld-musl");
  const abi = () => ({ win32: "-msvc", darwin: "" })[platform] ?? (isMusl() ? "-musl" : "-gnu") + (arch === "arm" ? "eabihf" : "");
  module.exports = { currentTarget: () => platform + "-" + arch + abi(), familySync: () => null, GLIBC: "glibc", MUSL: "musl" };`;

/** A third of the bundle would be zod's translations and a JSON Schema validator that Troupe never calls on. */
const trim = {
  name: "trim",
  setup(builder) {
    builder.onLoad({ filter: /@neon-rs.load.dist.index\.js$|detect-libc.lib.detect-libc\.js$/ }, () => ({
      contents: NATIVE_TARGET,
    }));
    builder.onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({
      contents: 'export { default as en } from "../.ci/en.js";',
    }));
    builder.onLoad({ filter: /server.dist.shimsNode\.mjs$/ }, () => ({
      contents: `export { default as process } from "node:process";
        export class DefaultJsonSchemaValidator { getValidator() { throw new Error("The validator is left out of the build"); } }`,
    }));
  },
};

const common = {
  plugins: [trim],
  bundle: true,
  platform: "node",
  target: "node20",
  mainFields: ["module", "main"],
  format: "cjs",
  minify: !process.env.TROUPE_PROFILE,
  legalComments: "none",
  external: [...Object.keys(dependencies).filter((name) => name !== "libsql"), "@libsql/*"],
  supported: { "dynamic-import": false },
  write: false,
};

/** The launcher compiles a bundle as one function, and reads it as Latin-1, which is the fastest way in. */
async function bundle(name, entry) {
  const { outputFiles } = await build({
    ...common,
    entryPoints: [entry],
    define: { WITH_HTTP: String(name === "http") },
  });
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
  await Promise.all([
    bundle("main", "src/cli/main.ts"),
    bundle("hook", "src/hook/main.ts"),
    bundle("http", "src/cli/main.ts"),
  ]),
);
await build({
  ...common,
  entryPoints: ["src/cli/launcher.ts"],
  outfile: "dist/cli.js",
  write: true,
  banner: { js: "#!/usr/bin/env node" },
  define: { BUNDLES: JSON.stringify(hashes) },
});
await buildPages({
  root: "web",
  logLevel: "warn",
  build: { outDir: "../dist/web", target: "es2023", modulePreload: false, emptyOutDir: true },
});
for (const name of readdirSync("dist/web/assets"))
  writeFileSync(`dist/web/assets/${name}.gz`, gzipSync(readFileSync(`dist/web/assets/${name}`)));
chmodSync("dist/cli.js", 0o755);
writeFileSync("dist/package.json", '{ "type": "commonjs" }\n');
