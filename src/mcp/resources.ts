import type { Server } from "@modelcontextprotocol/server";
import type { Services } from "../operations/pipeline/call.ts";
import type { Gate } from "./gate.ts";
import { skillResource } from "./skills.ts";

export function serveResources(server: Server, { portfolio }: Services, gate: Gate): void {
  server.setRequestHandler("resources/list", () => ({ resources: [] }));
  server.setRequestHandler("resources/read", ({ params: { uri } }, context) => {
    const { operation, params, shape } = skillResource(portfolio, uri);
    return gate.read(operation, params, context, shape);
  });
}
