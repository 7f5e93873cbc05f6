// Claude Code installs a plugin's packages but runs none of its scripts, so the first start builds dist/.
const { spawnSync } = require("node:child_process");
const { cpSync, existsSync, mkdtempSync, renameSync, rmSync } = require("node:fs");
const { join } = require("node:path");

const SOURCES = ["package.json", "tsconfig.json", "scripts", "src", "web"];

/** The server and a hook start together. Each builds in a folder of its own, and the first to finish supplies dist/. */
exports.build = (root) => {
  let folder;
  try {
    folder = mkdtempSync(join(root, ".build-"));
    for (const name of SOURCES) cpSync(join(root, name), join(folder, name), { recursive: true });
    const { status, stderr } = spawnSync(process.execPath, ["scripts/build.mjs"], { cwd: folder, encoding: "utf8" });
    if (status !== 0) throw new Error(/^\w*Error\b.*/m.exec(stderr)?.[0] ?? stderr);
    renameSync(join(folder, "dist"), join(root, "dist"));
    return true;
  } catch (error) {
    if (existsSync(join(root, "dist", "package.json"))) return true;
    console.error(error.message);
    return false;
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
};
