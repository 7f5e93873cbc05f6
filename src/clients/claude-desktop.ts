import { inApplicationData, type Setup } from "./client.ts";

export const setup: Setup = {
  title: "Claude Desktop",
  folder: (machine) => inApplicationData(machine, "Claude"),
  userFile: "claude_desktop_config.json",
  macEnv: { PATH: "/usr/bin:/bin" },
  mcp: { name: /^claude-ai$/, elicits: false },
};
