// What the plugin runs: its server, or one of its hooks. It works before anything is built, so it needs only Node.
const { existsSync } = require("node:fs");
const { dirname, join } = require("node:path");
const { isSetUp } = require("./set-up.cjs");

const ARGUMENTS = { server: [], PreToolUse: ["hook", "claude-code"], SessionStart: ["hook", "claude-code", "start"] };
const root = dirname(__dirname);
const part = process.argv[2];

/** A server that exits is shown as failed, so one that is not needed stays, and offers nothing. */
function serveNothing() {
  require("node:readline")
    .createInterface({ input: process.stdin })
    .on("line", (line) => {
      const { id, method, params } = JSON.parse(line);
      const serverInfo = { name: "troupe", version: require("./plugin.json").version };
      const result = {
        initialize: { protocolVersion: params?.protocolVersion, capabilities: {}, serverInfo },
        ping: {},
      }[method];
      const reply = result ? { result } : { error: { code: -32601, message: "Method not found" } };
      if (id !== undefined) console.log(JSON.stringify({ jsonrpc: "2.0", id, ...reply }));
    });
}

if (!Object.hasOwn(ARGUMENTS, part)) {
  console.error(`Name one of: ${Object.keys(ARGUMENTS).join(", ")}.`);
  process.exitCode = 1;
} else if (isSetUp(part)) {
  if (part === "server") serveNothing();
} else if (existsSync(join(root, "dist", "package.json")) || require("./build.cjs").build(root)) {
  process.argv.splice(2, Infinity, ...ARGUMENTS[part]);
  require(join(root, "dist", "cli.js"));
} else {
  console.error(
    `[Troupe] The plugin could not be built, so no tool call can be checked. It needs Node ${require("../package.json").engines.node}. Run \`npm ci\` in ${root} in a terminal, or turn the plugin off in /plugin.`,
  );
  process.exitCode = 1;
}
