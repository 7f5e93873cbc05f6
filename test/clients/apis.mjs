// The four model APIs that the clients speak.
const textOf = (value) =>
  typeof value === "string"
    ? value
    : Array.isArray(value)
      ? value.map((part) => part.text ?? JSON.stringify(part)).join("\n")
      : JSON.stringify(value);

/** For each: its address, the tool results in a request as [id, text], and how to send a turn: {text} or {name, args}. */
export const APIS = {
  anthropic: {
    match: /\/messages(\?|$)/,
    results: (body) =>
      body.messages
        .flatMap((message) => (Array.isArray(message.content) ? message.content : []))
        .filter((block) => block.type === "tool_result")
        .map((block) => [block.tool_use_id, textOf(block.content)]),
    send(out, turn, body) {
      const stop_reason = turn.name ? "tool_use" : "end_turn";
      const block = turn.name
        ? { type: "tool_use", id: turn.id, name: turn.name, input: turn.args }
        : { type: "text", text: turn.text };
      const message = {
        id: `msg_${turn.id}`,
        type: "message",
        role: "assistant",
        model: body.model,
        content: [],
        usage: { input_tokens: 10, output_tokens: 1 },
      };
      if (!body.stream) return out.json({ ...message, content: [block], stop_reason });
      out.events([
        { type: "message_start", message },
        {
          type: "content_block_start",
          index: 0,
          content_block: turn.name ? { ...block, input: {} } : { ...block, text: "" },
        },
        {
          type: "content_block_delta",
          index: 0,
          delta: turn.name
            ? { type: "input_json_delta", partial_json: JSON.stringify(turn.args) }
            : { type: "text_delta", text: turn.text },
        },
        { type: "content_block_stop", index: 0 },
        { type: "message_delta", delta: { stop_reason }, usage: { output_tokens: 1 } },
        { type: "message_stop" },
      ]);
    },
  },
  responses: {
    match: /\/responses(\?|$)/,
    results: (body) =>
      body.input.filter((item) => /_output$/.test(item.type ?? "")).map((item) => [item.call_id, textOf(item.output)]),
    send(out, turn) {
      const { id: call_id, name, namespace, args } = turn;
      const item = !name
        ? {
            type: "message",
            role: "assistant",
            id: `msg_${call_id}`,
            content: [{ type: "output_text", text: turn.text }],
          }
        : typeof args === "string"
          ? { type: "custom_tool_call", call_id, name, namespace, input: args }
          : { type: "function_call", call_id, name, namespace, arguments: JSON.stringify(args) };
      out.events([
        { type: "response.created", response: { id: `resp_${call_id}` } },
        { type: "response.output_item.done", item },
        {
          type: "response.completed",
          response: { id: `resp_${call_id}`, usage: { input_tokens: 10, output_tokens: 1, total_tokens: 11 } },
        },
      ]);
    },
  },
  chat: {
    match: /\/chat\/completions/,
    results: (body) =>
      body.messages
        .filter((message) => message.role === "tool")
        .map((message) => [message.tool_call_id, textOf(message.content)]),
    send(out, turn, body) {
      const message = turn.name
        ? {
            role: "assistant",
            content: null,
            tool_calls: [
              {
                index: 0,
                id: turn.id,
                type: "function",
                function: { name: turn.name, arguments: JSON.stringify(turn.args) },
              },
            ],
          }
        : { role: "assistant", content: turn.text };
      const head = { id: turn.id, created: 1, model: body.model };
      const finish_reason = turn.name ? "tool_calls" : "stop";
      const usage = { prompt_tokens: 10, completion_tokens: 1, total_tokens: 11 };
      if (!body.stream)
        return out.json({ ...head, object: "chat.completion", choices: [{ index: 0, message, finish_reason }], usage });
      const object = "chat.completion.chunk";
      out.events([
        { ...head, object, choices: [{ index: 0, delta: message }] },
        { ...head, object, choices: [{ index: 0, delta: {}, finish_reason }], usage },
        "[DONE]",
      ]);
    },
  },
  gemini: {
    match: /:(stream)?generateContent/i,
    results: (body) =>
      body.contents
        .flatMap((content) => content.parts)
        .filter((part) => part.functionResponse)
        .map(({ functionResponse: { id, response } }) => [
          /call_\d+x/.exec(id)?.[0],
          textOf(response.output ?? response.error ?? response),
        ]),
    send(out, turn, _body, url) {
      const part = turn.name
        ? { functionCall: { id: turn.id, name: turn.name, args: turn.args } }
        : { text: turn.text };
      const reply = {
        candidates: [{ content: { role: "model", parts: [part] }, finishReason: "STOP" }],
        usageMetadata: { promptTokenCount: 10, candidatesTokenCount: 1, totalTokenCount: 11 },
      };
      return /stream/.test(url) ? out.events([reply]) : out.json(reply);
    },
  },
};
