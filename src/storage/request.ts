import { codeOf, Failure, messageOf, tooLarge, unavailable } from "../base/failure.ts";
import { inMebibytes, LIMITS } from "../base/limits.ts";

type Variables = Record<string, string | undefined>;

export interface RequestOptions {
  /** Where the proxy variables are read. */
  env: Variables;
  method?: string | undefined;
  headers?: Record<string, string>;
  body?: string | URLSearchParams | undefined;
  redirect?: "follow" | "manual";
  signal?: AbortSignal | undefined;
  /** How long the server may send nothing. A slow answer that keeps coming is waited for. */
  idleMs?: number;
  maxBytes?: number;
}

const IDLE_MS = 20_000;
const HINTS: [cause: RegExp, hint: string][] = [
  [/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/, "Check this machine's clock, or tell the server's operator."],
  [/ALTNAME/, "The certificate is for another host. Check the address."],
  [
    /SELF_SIGNED|UNABLE_TO_(GET|VERIFY)|CERT_UNTRUSTED/,
    "If a private certificate authority signed it, name that authority's PEM file in NODE_EXTRA_CA_CERTS.",
  ],
  [/\b407\b/, "The proxy wants a login. Write its variable as http://USER:PASSWORD@HOST:PORT."],
];

/**
 * Troupe's one way to make an HTTP request. It honours the proxy variables and reads the whole answer, of any status.
 * Where there is no answer, it throws a failure that names the cause.
 */
export async function request(url: string, options: RequestOptions): Promise<Response> {
  const { env, idleMs = IDLE_MS, maxBytes = LIMITS.bundledFileBytes, signal, ...rest } = options;
  const target = new URL(url);
  const shown = target.origin + target.pathname;
  const proxy = await proxyFor(target, env);
  const undici = proxy && (await import("undici"));
  // Many proxies allow a tunnel only to port 443, so plain HTTP is forwarded instead.
  const dispatcher = undici && new undici.ProxyAgent({ uri: proxy.href, proxyTunnel: target.protocol === "https:" });
  const stalled = new AbortController();
  const timer = setTimeout(() => stalled.abort(new Error(`it sent nothing for ${idleMs / 1000} seconds`)), idleMs);
  try {
    const init = { ...rest, dispatcher, signal: AbortSignal.any([stalled.signal, ...(signal ? [signal] : [])]) };
    // Node's own fetch is an older undici, which does not take this one's dispatcher.
    const send = (undici?.fetch ?? fetch) as typeof fetch;
    const { status, statusText, headers, body } = await send(url, init as RequestInit);
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of body ?? []) {
      timer.refresh();
      size += chunk.length;
      if (size > maxBytes) throw tooLarge(`${shown} is over ${inMebibytes(maxBytes)}.`, "Check the address.");
      chunks.push(chunk);
    }
    return new Response(size ? Buffer.concat(chunks) : null, { status, statusText, headers: [...headers] });
  } catch (error) {
    if (error instanceof Failure) throw error;
    const cause = causeOf(error);
    const usual = proxy
      ? "Check the proxy, or list the host in NO_PROXY."
      : "Check the address and your connection. Behind a proxy, set HTTPS_PROXY.";
    throw unavailable(
      `${shown} cannot be reached${proxy ? ` through the proxy ${proxy.host}` : ""}: ${cause}.`,
      HINTS.find(([pattern]) => pattern.test(cause))?.[1] ?? usual,
    );
  } finally {
    clearTimeout(timer);
    await dispatcher?.destroy();
  }
}

/** The innermost reason for a network error, which Node wraps in "fetch failed" or in an error with no message. */
export function causeOf(error: unknown): string {
  const inner = error instanceof AggregateError ? error.errors[0] : error instanceof Error && error.cause;
  if (inner) return causeOf(inner);
  const [message, code] = [messageOf(error).trim().replace(/\.$/, ""), codeOf(error)];
  return /^[A-Z]/.test(code) && !message.includes(code) ? `${message} (${code})` : message;
}

/** Reads the variables as curl does, so that git and Troupe take the same route. `HTTP_PROXY` counts too. */
async function proxyFor(target: URL, env: Variables): Promise<URL | undefined> {
  const names = (name: string): string[] => [`${name}_proxy`, `${name.toUpperCase()}_PROXY`];
  const variable = [...names(target.protocol.slice(0, -1)), ...names("all")].find((name) => env[name]?.trim());
  if (!variable || (await isExempt(target, env.no_proxy || env.NO_PROXY || ""))) return undefined;
  const value = env[variable]?.trim() ?? "";
  const address = value.includes("://") ? value.replace(/^socks5h:/, "socks5:") : `http://${value}`;
  if (/^(https?|socks5):/i.test(address) && URL.canParse(address)) return new URL(address);
  throw unavailable(`${variable} is not the address of an HTTP or SOCKS5 proxy.`, "Write it as http://HOST:PORT.");
}

async function isExempt({ hostname, port, protocol }: URL, noProxy: string): Promise<boolean> {
  const { BlockList, isIP } = await import("node:net");
  const host = hostname.replace(/^\[|\]$|\.$/g, "");
  const spellings = [host, hostname, `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`];
  return (noProxy.toLowerCase().match(/[^\s,]+/g) ?? []).some((entry) => {
    const [name = "", bits] = entry.replace(/^\*?\./, "").split("/");
    if (bits === undefined) return name === "*" || spellings.some((one) => `.${one}`.endsWith(`.${name}`));
    const version = isIP(name);
    if (!version || version !== isIP(host) || !/^\d+$/.test(bits) || Number(bits) > (version === 4 ? 32 : 128))
      return false;
    const family = version === 4 ? "ipv4" : "ipv6";
    const range = new BlockList();
    range.addSubnet(name, Number(bits), family);
    return range.check(host, family);
  });
}
