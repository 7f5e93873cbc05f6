// The lists of operations and of clients, so that adding one means writing one file.
import { readdirSync, readFileSync } from "node:fs";

const HEADING = "// Made by `npm run generate`.\n";

const camelCase = (path) => path.replace(/\.ts$/, "").replace(/[/-](\w)/g, (_match, letter) => letter.toUpperCase());

function filesWith(folder, pattern) {
  return readdirSync(folder, { recursive: true })
    .map((path) => path.replaceAll("\\", "/"))
    .filter(
      (path) => path.endsWith(".ts") && path !== "all.ts" && pattern.test(readFileSync(`${folder}/${path}`, "utf8")),
    )
    .sort();
}

const topics = filesWith("src/features", /\boperation\(\{/);

export const LISTS = {
  "src/features/all.ts": HEADING + topics.map((path) => `export * as ${camelCase(path)} from "./${path}";\n`).join(""),
};
