// Keeps the pinned clients in a folder outside the tree: they take 1.4 GB.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";

const { TROUPE_TEST_CLIENTS_DIR, XDG_CACHE_HOME } = process.env;
export const INSTALL_FOLDER = resolve(
  TROUPE_TEST_CLIENTS_DIR || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "troupe-test-clients"),
);
const pinned = (name) => new URL(`pinned/${name}`, import.meta.url);
const read = (path) => (existsSync(path) ? readFileSync(path, "utf8") : undefined);

export function install() {
  // Written last, so that an interrupted install is made again.
  const stamp = join(INSTALL_FOLDER, "node_modules/.installed-lock.json");
  const lock = read(pinned("package-lock.json"));
  if (read(stamp) === lock) return;
  const present = read(join(INSTALL_FOLDER, "package.json"));
  if (present && JSON.parse(present).name !== JSON.parse(lock).name)
    throw new Error(`${INSTALL_FOLDER} holds another package. Point TROUPE_TEST_CLIENTS_DIR at an empty folder.`);
  console.log(`Installing the clients in ${INSTALL_FOLDER}`);
  mkdirSync(INSTALL_FOLDER, { recursive: true });
  for (const name of ["package.json", "package-lock.json"]) copyFileSync(pinned(name), join(INSTALL_FOLDER, name));
  // npm ci refuses a lock file that lacks some platforms' optional builds. This follows the lock file too.
  rmSync(join(INSTALL_FOLDER, "node_modules"), { recursive: true, force: true });
  execFileSync("npm", ["install", "--no-save", "--no-audit", "--no-fund"], { cwd: INSTALL_FOLDER, stdio: "inherit" });
  writeFileSync(stamp, lock);
}
