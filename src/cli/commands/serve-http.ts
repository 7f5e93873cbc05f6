import { openTroupe } from "../../app/troupe.ts";
import { EXAMPLE } from "../../clients/examples.ts";
import { startHttpServer } from "../../http/server.ts";
import type { Handler } from "../command.ts";
import { print, warn } from "../output.ts";
import { portFrom, untilSignalled } from "../serving.ts";

export const serveHttp: Handler = async (invocation) => {
  const troupe = await openTroupe(invocation.launch);
  const { settings } = troupe.services;
  for (const notice of settings.refusedSwitches()) warn(notice);
  const stopped = untilSignalled();
  const server = await startHttpServer(
    troupe,
    invocation.option("host") ?? settings.get("http.host"),
    portFrom(invocation, settings.get("http.port")),
  );
  const header = server.authenticates ? ' --header "Authorization: Bearer TOKEN"' : "";
  print(
    [
      `Troupe is serving MCP at ${server.url}/mcp`,
      `Console: ${server.consoleUrl}`,
      `Connect a client to that first address, as in: ${EXAMPLE.addHttp} ${server.url}/mcp${header}`,
    ].join("\n"),
  );
  await stopped;
  await server.close();
  await troupe.close();
  return 0;
};
