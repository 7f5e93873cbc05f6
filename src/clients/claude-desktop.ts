import { namesIn } from "../storage/files.ts";
import { inApplicationData, type Machine, pathOn, type Setup } from "./client.ts";

/** The MSIX build for Windows reads a private copy of the application data. */
function packagedFolder(machine: Machine): string | undefined {
  if (machine.platform !== "win32") return undefined;
  const packages = pathOn(machine, machine.env.LOCALAPPDATA || `${machine.home}/AppData/Local`, "Packages");
  const name = namesIn(packages).find((one) => one.startsWith("Claude_"));
  return name && pathOn(machine, packages, name, "LocalCache/Roaming/Claude");
}

export const setup: Setup = {
  title: "Claude Desktop",
  folder: (machine) => packagedFolder(machine) ?? inApplicationData(machine, "Claude"),
  userFile: "claude_desktop_config.json",
  macEnv: { PATH: "/usr/bin:/bin" },
  mcp: { name: /^claude-ai$/, elicits: false },
};
