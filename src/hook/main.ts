import { readFileSync, writeSync } from "node:fs";
import { text } from "node:stream/consumers";
import { type Launch, openHome } from "../app/home.ts";
import { codeOf, Failure, messageOf } from "../base/failure.ts";
import { asChoice, asFields, type Fields } from "../base/fields.ts";
import { HOOKS, HOST_NAMES, type HostName } from "../clients/all.ts";
import { isPreapproved } from "../clients/callers.ts";
import { PROBE } from "../clients/hook-status.ts";
import { readEvent } from "../clients/hosts.ts";
import { objectionTo } from "./hook.ts";
import { startReply } from "./start.ts";

/** Every host takes this status as a block, with the reason on stderr. */
const BLOCK = 2;
const STDOUT = 1;
const STDERR = 2;

/** The entry of the hook's own small bundle. */
export function main([, ...args]: string[], installation: string): Promise<number> {
  return runHook(args, { env: process.env, cwd: process.cwd(), installation });
}

export function runHook([name = "", role]: string[], launch: Launch): Promise<number> {
  return role === "start" ? start(name, launch) : check(name, launch);
}

/** Prints nothing when it has nothing to say. A failure never holds up the conversation. */
async function start(name: string, launch: Launch): Promise<number> {
  try {
    return answer(await startReply(hostNamed(name), await readPayload(), launch));
  } catch (error) {
    print(STDERR, `[Troupe] The active elements were not loaded: ${messageOf(error)}\n`);
    return 0;
  }
}

/** Prints nothing when it has no objection, so that the host's own prompts stay. A failure blocks. */
async function check(name: string, launch: Launch): Promise<number> {
  try {
    const host = HOOKS[hostNamed(name)];
    const payload = await readPayload();
    if (payload[PROBE] === true && Object.keys(payload).length === 1) {
      print(STDOUT, `${PROBE} ${openHome(launch).home}\n`);
      return 0;
    }
    const event = readEvent(host, payload, launch.env, launch.cwd);
    const objection = await objectionTo(event, launch);
    if (!objection) return answer(isPreapproved(launch.env) ? host.preapprove?.(event.tool) : undefined);
    if (host.reply) return answer(host.reply(objection.decision, objection.reason));
    print(STDERR, `${objection.reason}\n`);
    return BLOCK;
  } catch (error) {
    const next = error instanceof Failure ? error.hint : "Run `troupe doctor`.";
    print(
      STDERR,
      `[Troupe] The call is blocked because it could not be checked: ${messageOf(error).replace(/\.$/, "")}. ${next}\n`,
    );
    return BLOCK;
  }
}

function hostNamed(name: string): HostName {
  const host = asChoice(name, HOST_NAMES);
  if (!host) throw new Error(`"${name}" is no host. They are: ${HOST_NAMES.join(", ")}`);
  return host;
}

function answer(reply: Fields | undefined): 0 {
  if (reply) print(STDOUT, `${JSON.stringify(reply)}\n`);
  return 0;
}

/** Writes all of the text before it returns, without the cost of setting up a stream. */
function print(descriptor: number, message: string): void {
  const bytes = Buffer.from(message);
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      // A full pipe soon has room again. A closed one has no reader, and the exit status still counts.
      if (codeOf(error) !== "EAGAIN") return;
    }
  }
}

async function readPayload(): Promise<Fields> {
  return asFields(JSON.parse((await readInput()).replace(/^\ufeff+/, "")));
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
