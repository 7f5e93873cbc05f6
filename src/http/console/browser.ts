import { spawn } from "node:child_process";
import type { Environment } from "../../settings/settings.ts";

/** The command that opens a page here, if a browser can be reached at all. `BROWSER=none` says that none should be. */
export function browserCommand(
  { BROWSER, DISPLAY, WAYLAND_DISPLAY, WSL_DISTRO_NAME }: Environment,
  platform = process.platform,
): string[] | undefined {
  if (BROWSER) return BROWSER === "none" ? undefined : [BROWSER];
  if (platform === "darwin") return ["/usr/bin/open"];
  if (platform === "win32" || WSL_DISTRO_NAME) return ["rundll32.exe", "url.dll,FileProtocolHandler"];

  return DISPLAY || WAYLAND_DISPLAY ? ["xdg-open"] : undefined;
}

export function openInBrowser(url: string, env: Environment): Promise<boolean> {
  const [command, ...args] = browserCommand(env) ?? [];
  if (!command) return Promise.resolve(false);
  return new Promise((resolve) => {
    const child = spawn(command, [...args, url], { env, stdio: "ignore", detached: true });
    child.on("error", () => resolve(false)).on("spawn", () => resolve(true));
    child.unref();
  });
}
