import { isInputRequiredResult, type Server, type ServerContext } from "@modelcontextprotocol/server";
import manifest from "../../package.json" with { type: "json" };
import { didYouMean } from "../base/names.ts";
import { CLIENTS } from "../clients/all.ts";
import type { Mcp } from "../clients/client.ts";
import type { Pipeline } from "../pipeline/pipeline.ts";
import { onPortfolioChange } from "./announce.ts";
import { type ConnectionCaller, Dispatcher, invalidParams } from "./dispatcher.ts";
import { Elicitation } from "./elicitation.ts";
import { instructionsFor } from "./instructions.ts";
import { ResultParts } from "./parts.ts";
import { ProgressServer } from "./progress.ts";
import { servePrompts } from "./prompts.ts";
import { serveResources } from "./resources.ts";
import { SKILLS_EXTENSION, serveSkills } from "./skills.ts";
import { listTools, routeTool, type ToolMode } from "./tools.ts";

/** What the transport knows about one client's connection. */
export interface Connection {
  pipeline: Pipeline;
  caller: ConnectionCaller;
  era: "legacy" | "modern";
  toolMode: ToolMode;
  /** Whether it outlives one request, and so can be told of changes. */
  lasting: boolean;
  /** Unset for a server that is made for one request and will not be asked for its instructions. */
  greets?: boolean;
  /** Set when the transport has no way to carry a question. */
  neverAsks?: boolean;
}

export async function createServer(connection: Connection): Promise<Server> {
  const { pipeline, caller, era, toolMode, lasting, greets = lasting, neverAsks } = connection;
  const { registry, portfolio, settings } = pipeline.services;
  const elicitation = new Elicitation(caller.workspace, era, !neverAsks);
  const server = new ProgressServer(
    { name: "troupe", title: "Troupe", version: manifest.version },
    {
      capabilities: {
        tools: {},
        prompts: { listChanged: true },
        completions: {},
        resources: { subscribe: true, listChanged: true },
        extensions: { [SKILLS_EXTENSION]: {} },
      },
      ...(greets && { instructions: await instructionsFor(caller, toolMode) }),
      requestState: { verify: (state, context) => elicitation.verify(state, context) },
    },
  );
  const parts = new ResultParts();
  const dispatcher = new Dispatcher(server, pipeline, { ...caller, resultParts: (id) => parts.get(id) }, elicitation);
  const traitsOf = (context: ServerContext): Mcp | undefined => {
    const client = dispatcher.clientOf(context);
    return client && CLIENTS[client].mcp;
  };
  const announcePrompts = servePrompts(server, dispatcher);
  const subscribed = serveResources(server, pipeline.services, dispatcher);
  serveSkills(server, dispatcher, era === "modern");
  if (lasting)
    server.onclose = onPortfolioChange(portfolio, ({ prompts, uris }) => {
      // In the newer revision the SDK passes on only what the client listens for.
      const updated = era === "modern" ? uris : [...subscribed];
      void Promise.allSettled([
        prompts && server.sendPromptListChanged(),
        settings.get("resources.advertise_resources") && server.sendResourceListChanged(),
        ...updated.map((uri) => server.sendResourceUpdated({ uri })),
      ]);
    });

  server.setRequestHandler("tools/list", (_request, context) => {
    const _meta = traitsOf(context)?.toolMeta;
    return { tools: listTools(toolMode, registry).map((tool) => (_meta ? { ...tool, _meta } : tool)) };
  });
  server.setRequestHandler("tools/call", async ({ params: { name, arguments: input = {} } }, context) => {
    const routed = routeTool(toolMode, registry, name, input);
    if (!routed) {
      const near = didYouMean(name, listTools(toolMode, registry));
      throw invalidParams(`There is no tool "${name}". ${near}tools/list has them all.`);
    }
    const result = await dispatcher.dispatch(routed.input, context, routed.endpoint);
    if (lasting) announcePrompts();
    if (isInputRequiredResult(result)) return result;
    // A server that lasts for one request could not hand out the rest.
    const limit = lasting && traitsOf(context)?.resultBytes;
    const text = JSON.stringify(limit ? parts.fit(result, limit) : result);
    return { content: [{ type: "text", text }], ...(!result.success && { isError: true }) };
  });
  return server;
}
