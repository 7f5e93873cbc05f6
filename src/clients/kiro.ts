import { type Formats, type Imports, inHome, type Setup } from "./client.ts";

// No hook: Kiro's editor is reported not to say which tool is called, and a call that cannot be checked is blocked.
export const setup: Setup = {
  title: "Kiro",
  folder: inHome(".kiro", "KIRO_HOME"),
  command: "kiro",
  userFile: "settings/mcp.json",
  projectFile: ".kiro/settings/mcp.json",
};

export const imports: Imports = { folders: [".kiro"] };

export const formats: Formats = { skills: { folder: ".kiro/skills" } };
