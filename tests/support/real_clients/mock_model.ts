// A model that calls Bridge's `read` tool once, in the APIs of OpenAI, Google and Anthropic.

const sse = (events) =>
  new Response(
    events.map((event) =>
      `${event.type ? `event: ${event.type}\n` : ""}data: ${
        typeof event === "string" ? event : JSON.stringify(event)
      }\n\n`
    ).join(""),
    { headers: { "content-type": "text/event-stream" } },
  );

const textOf = (content) =>
  typeof content === "string" ? content : content.map(({ text }) => text).join("\n");

/**
 * For each API: the `tools` that a request offers, the tool `results` that it carries, and a `reply`
 * that makes a call, or else ends the turn.
 */
const APIS = [{
  path: /\/responses$/,
  // Codex gives its own models only `exec`, whose script can call the other tools.
  tools: ({ tools }) =>
    tools?.flatMap((tool) =>
      tool.tools?.map((own) => ({ ...own, namespace: tool.name })) ?? tool
    ) ??
      [{ name: "exec" }],
  results: ({ input }) =>
    input.filter(({ type }) => /_call_output$/.test(type)).map(({ output }) => textOf(output)),
  reply(call) {
    const args = JSON.stringify(call?.arguments);
    const script = `const { name } = ALL_TOOLS.find(({ name }) => /bridge.*read$/.test(name));
      text((await tools[name](${args})).content[0].text);`;
    const item = !call
      ? { type: "message", role: "assistant", content: [{ type: "output_text", text: "Done." }] }
      : call.name === "exec"
      ? { type: "custom_tool_call", call_id: "c1", name: "exec", input: script }
      : { type: "function_call", call_id: "c1", ...call, arguments: args };
    return sse([
      { type: "response.created", response: { id: "r1" } },
      { type: "response.output_item.done", item },
      { type: "response.completed", response: { id: "r1" } },
    ]);
  },
}, {
  path: /\/chat\/completions$/,
  tools: ({ tools = [] }) => tools.map((tool) => tool.function),
  results: ({ messages }) =>
    messages.filter(({ role }) => role === "tool").map(({ content }) => textOf(content)),
  reply(call) {
    const called = call && { name: call.name, arguments: JSON.stringify(call.arguments) };
    const delta = call
      ? { tool_calls: [{ index: 0, id: "c1", type: "function", function: called }] }
      : { content: "Done." };
    const finish_reason = call ? "tool_calls" : "stop";
    return sse([{ id: "r1", choices: [{ index: 0, delta, finish_reason }] }, "[DONE]"]);
  },
}, {
  path: /:streamGenerateContent$/,
  tools: ({ tools = [] }) => tools.flatMap((tool) => tool.functionDeclarations ?? []),
  results: ({ contents }) =>
    contents.flatMap(({ parts }) => parts).flatMap(({ functionResponse }) =>
      functionResponse ? Object.values(functionResponse.response).join("\n") : []
    ),
  reply(call) {
    const part = call
      ? { functionCall: { name: call.name, args: call.arguments } }
      : { text: "Done." };
    const content = { role: "model", parts: [part] };
    return sse([{ candidates: [{ content, finishReason: "STOP" }] }]);
  },
}, {
  path: /\/messages$/,
  tools: ({ tools = [] }) => tools,
  results: ({ messages }) =>
    messages.flatMap(({ content }) => content).filter(({ type }) => type === "tool_result")
      .map(({ content }) => textOf(content)),
  reply(call) {
    const usage = { input_tokens: 1, output_tokens: 1 };
    const [content_block, delta] = call
      ? [
        { type: "tool_use", id: "c1", name: call.name, input: {} },
        { type: "input_json_delta", partial_json: JSON.stringify(call.arguments) },
      ]
      : [{ type: "text", text: "" }, { type: "text_delta", text: "Done." }];
    return sse([
      { type: "message_start", message: { id: "r1", role: "assistant", content: [], usage } },
      { type: "content_block_start", index: 0, content_block },
      { type: "content_block_delta", index: 0, delta },
      { type: "content_block_stop", index: 0 },
      { type: "message_delta", delta: { stop_reason: call ? "tool_use" : "end_turn" }, usage },
      { type: "message_stop" },
    ]);
  },
}];

/** Starts the model. `seen` fills with the `prompt` that it answered, and the tool's `result`. */
export function startMockModel(port, args) {
  const seen = {};
  const server = Deno.serve({ hostname: "127.0.0.1", port, onListen() {} }, async (request) => {
    const api = APIS.find(({ path }) => path.test(new URL(request.url).pathname));
    if (!api || request.method !== "POST") return new Response(null, { status: 404 });
    const body = await request.json();
    seen.result ??= api.results(body)[0];
    const tool = api.tools(body).find(({ namespace = "", name }) =>
      /bridge.*read$|^exec$/.test(namespace + name)
    );
    if (seen.result !== undefined || !tool) return api.reply();
    seen.prompt = JSON.stringify(body);
    return api.reply({ namespace: tool.namespace, name: tool.name, arguments: args });
  });
  return { seen, [Symbol.asyncDispose]: () => server.shutdown() };
}
