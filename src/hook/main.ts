import { readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import type { Launch } from "../app/home.ts";
import { codeOf, Failure, messageOf } from "../base/failure.ts";
import { asChoice, asFields } from "../base/fields.ts";
import { HOOKS, HOST_NAMES } from "../clients/all.ts";
import { readEvent } from "../clients/hosts.ts";
import { objectionTo } from "./hook.ts";

/** Every host takes this status as a block, with the reason on stderr. */
const BLOCK = 2;

/** The entry of the hook's own small bundle. */
export function main([, host = ""]: string[], installation: string): Promise<number> {
  return runHook(host, { env: process.env, cwd: process.cwd(), installation });
}

/** Prints nothing when it has no objection, so that the host's own prompts stay. A failure blocks. */
export async function runHook(name: string, launch: Launch): Promise<number> {
  try {
    const known = asChoice(name, HOST_NAMES);
    if (!known) throw new Error(`"${name}" is no host. They are: ${HOST_NAMES.join(", ")}`);
    const host = HOOKS[known];
    const payload = asFields(JSON.parse((await readInput()).replace(/^\ufeff+/, "")));
    const objection = await objectionTo(readEvent(host, payload, launch.env, launch.cwd), launch);
    if (!objection) return 0;
    if (host.reply) process.stdout.write(`${JSON.stringify(host.reply(objection.decision, objection.reason))}\n`);
    else process.stderr.write(`${objection.reason}\n`);
    return host.reply ? 0 : BLOCK;
  } catch (error) {
    const next = error instanceof Failure ? error.hint : "Run `troupe doctor`.";
    process.stderr.write(
      `[Troupe] The call is blocked because it could not be checked: ${messageOf(error).replace(/\.$/, "")}. ${next}\n`,
    );
    return BLOCK;
  }
}

async function readInput(): Promise<string> {
  try {
    return readFileSync(0, "utf8");
  } catch (error) {
    // Reading at once saves loading streams, but a non-blocking pipe refuses it.
    if (codeOf(error) !== "EAGAIN") throw error;
    return text(process.stdin);
  }
}
