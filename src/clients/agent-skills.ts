import type { Formats, Imports } from "./client.ts";

// Any client that follows the Agent Skills specification.
export const imports: Imports = { folders: [".agents"], instructions: "AGENTS" };
export const formats: Formats = { skills: { folder: ".agents/skills" } };
