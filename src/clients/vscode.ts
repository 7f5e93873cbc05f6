import { type Hook, inApplicationData, inHome, preToolUse, type Setup, type Tools, usualCall } from "./client.ts";

export const setup: Setup = {
  title: "VS Code",
  folder: (machine) => inApplicationData(machine, "Code/User"),
  command: "code",
  userFile: "mcp.json",
  projectFile: ".vscode/mcp.json",
  key: "servers",
  extra: { type: "stdio" },
  mcp: { name: /^(Visual Studio Code|Code - OSS)/, elicits: true },
};

export const hook: Hook = {
  folder: inHome(".copilot"),
  userFiles: ["hooks/troupe.json"],
  projectFiles: [".github/hooks/troupe.json"],
  version: 1,
  entries: (command) => ({ PreToolUse: { type: "command", command } }),
  windowsShell: "powershell",
  servesFromHome: true,
  read: (payload) => ({ ...usualCall(payload), canAsk: true }),
  reply: preToolUse,
};

export const tools: Tools = {
  shell: /^run(interminal|terminalcommand)$/,
  write: /^((multi)?replacestringinfile|inserteditintofile)$/,
  grep: /^semanticsearch$/,
  glob: /^(listdir|filesearch)$/,
  fetch: /^fetch(webpage)?$/,
};
