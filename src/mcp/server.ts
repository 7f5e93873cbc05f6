import {
  type CallToolResult,
  isInputRequiredResult,
  ProtocolError,
  ProtocolErrorCode,
  Server,
  type ServerContext,
} from "@modelcontextprotocol/server";
import manifest from "../../package.json" with { type: "json" };
import { didYouMean } from "../elements/names.ts";
import type { Caller } from "../operations/pipeline/call.ts";
import { type Envelope, failed } from "../operations/pipeline/envelope.ts";
import type { Pipeline } from "../operations/pipeline/pipeline.ts";
import { Elicitation } from "./elicitation.ts";
import { instructionsFor } from "./instructions.ts";
import { listTools, routeTool, type ToolMode } from "./tools.ts";

/** One client's side of things, as its transport established it. */
export interface Connection {
  pipeline: Pipeline;
  caller: Omit<Caller, "door" | "canAsk">;
  era: "legacy" | "modern";
  toolMode: ToolMode;
}

export async function createServer({ pipeline, caller, era, toolMode }: Connection): Promise<Server> {
  const { registry } = pipeline.services;
  const elicitation = new Elicitation(caller.workspace, era);
  const server = new Server(
    { name: "troupe", title: "Troupe", version: manifest.version },
    {
      capabilities: { tools: {} },
      instructions: await instructionsFor(caller.workspace, toolMode),
      requestState: { verify: (state, context) => elicitation.verify(state, context) },
    },
  );
  const callerOf = (context: ServerContext): Caller => ({
    ...caller,
    door: "mcp",
    canAsk: elicitation.isOffered(server, context),
    signal: context.mcpReq.signal,
  });

  server.setRequestHandler("tools/list", () => ({ tools: listTools(toolMode, registry) }));
  server.setRequestHandler("tools/call", async ({ params: { name, arguments: input = {} } }, context) => {
    const routed = routeTool(toolMode, registry, name, input);
    if (!routed) {
      const near = didYouMean(
        name,
        listTools(toolMode, registry).map((tool) => tool.name),
      );
      throw new ProtocolError(
        ProtocolErrorCode.InvalidParams,
        `There is no tool "${name}". ${near}tools/list has them all.`,
      );
    }
    const asker = callerOf(context);
    const attempt = (): Promise<Envelope> => pipeline.dispatch(routed.input, asker, routed.endpoint);
    const result = asker.canAsk
      ? await elicitation.run([name, input], context, attempt).catch(failed)
      : await attempt();
    return isInputRequiredResult(result) ? result : toolResult(result);
  });
  return server;
}

function toolResult(envelope: Envelope): CallToolResult {
  return { content: [{ type: "text", text: JSON.stringify(envelope) }], ...(!envelope.success && { isError: true }) };
}
