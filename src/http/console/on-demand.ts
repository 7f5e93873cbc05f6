import type { Troupe } from "../../app/troupe.ts";
import { Failure } from "../../base/failure.ts";
import type { Caller } from "../../pipeline/call.ts";
import type { LocalConsole } from "./local.ts";

const SUMMONS_GAP_MS = 60_000;

/** A console that takes no port, and loads no code, until it is first needed. */
export function consoleOnDemand(troupe: Troupe): Required<Pick<Caller, "openConsole" | "summonPerson">> {
  const { settings } = troupe.services;
  let started: Promise<LocalConsole> | undefined;
  let summonedAt = 0;
  const start = (): Promise<LocalConsole> =>
    (started ??= import("./local.ts").then(({ startConsole }) => startConsole(troupe, settings.get("console.port"))));
  const openConsole = async (page: string): Promise<{ url: string; opened: boolean }> => {
    if (!settings.get("console.enabled"))
      throw new Failure("UNAVAILABLE", "The setting console.enabled is off.", "The person can still run `troupe web`.");
    const [running, { openInBrowser }] = await Promise.all([start(), import("./browser.ts")]);
    return { url: running.url + page, opened: await openInBrowser(await running.signInUrl(page), settings.env) };
  };
  const summonPerson = async (): Promise<boolean> => {
    const { browserCommand } = await import("./browser.ts");
    if (
      !settings.get("console.enabled") ||
      !settings.get("console.open_for_approvals") ||
      !browserCommand(settings.env)
    )
      return false;
    if ((await started)?.openPages() || Date.now() - summonedAt < SUMMONS_GAP_MS) return true;
    const { opened } = await openConsole("/approvals");
    if (opened) summonedAt = Date.now();
    return opened;
  };
  return { openConsole, summonPerson };
}
