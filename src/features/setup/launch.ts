import { join } from "node:path";
import { HOOKS, type HostName } from "../../clients/all.ts";
import { realPath, statIfPresent } from "../../storage/files.ts";

/** How a client starts Troupe. */
export interface Start {
  command: string;
  args: string[];
  env?: Record<string, string>;
}

/** Links that still work after Node is upgraded, unlike the path of one version. */
const LASTING_LINKS = ["/opt/homebrew/bin/node", "/usr/local/bin/node", "/usr/bin/node"];

/** Uses full paths, since a desktop client has a minimal PATH. */
export function startOf(installation: string, env: Record<string, string>): Start {
  // As a desktop extension, this process is the client's own program, which no other client could start.
  const command = process.versions.electron
    ? (LASTING_LINKS.find(statIfPresent) ?? "node")
    : (LASTING_LINKS.find((link) => realPath(link) === realPath(process.execPath)) ?? process.execPath);
  return { command, args: [join(installation, "dist", "cli.js")], ...(Object.keys(env).length > 0 && { env }) };
}

export function hookCommand({ command, args, env = {} }: Start, host: HostName, platform: NodeJS.Platform): string {
  const words = [command, ...args];
  const variables = Object.entries(env);
  if (platform === "win32" && HOOKS[host].windowsShell === "powershell") {
    const literal = (word: string): string => `'${word.replace(/['‘’]/g, "$&$&")}'`;
    // A quoted program needs `&`. Without `exit`, PowerShell would turn status 2, which blocks, into 1.
    return `${variables.map(([name, value]) => `$env:${name}=${literal(value)}; `).join("")}& ${words.map(literal).join(" ")} hook ${host}; exit $LASTEXITCODE`;
  }
  const quoted = (word: string): string => (/^[\w/.@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  return [...variables.map(([name, value]) => `${name}=${quoted(value)}`), ...words.map(quoted), "hook", host].join(
    " ",
  );
}
