import { inHome, type Setup } from "./client.ts";

export const setup: Setup = {
  title: "Continue",
  folder: inHome(".continue"),
  userFile: "mcpServers/troupe.json",
  projectFile: ".continue/mcpServers/troupe.json",
};
