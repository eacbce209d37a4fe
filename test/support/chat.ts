// Pieces of Chat Completions requests.
export const system = (content) => ({ role: "system", content });
export const user = (content) => ({ role: "user", content });
export const assistant = (content, ...calls) => ({
  role: "assistant",
  content,
  tool_calls: calls.length ? calls : undefined,
});
export const call = (id, name = "weather", args = "{}") => ({
  id,
  type: "function",
  function: { name, arguments: args },
});
export const result = (id, content) => ({ role: "tool", tool_call_id: id, content });
export const text = (value) => ({ type: "text", text: value });
export const marked = (value) => ({ ...text(value), cache_control: { type: "ephemeral" } });
export const image = (url) => ({ type: "image_url", image_url: { url } });
export const tool = (name, parameters = { type: "object" }, more = {}) => ({
  type: "function",
  function: { name, parameters, ...more },
});
export const jsonOutput = (schema) => ({ type: "json_schema", json_schema: { name: "answer", schema } });

export const QUESTION = [user("Weather in Tromsø?")];
export const TOOLS = [tool("weather")];
export const PLACE = { type: "object", properties: { city: { type: "string" } }, required: ["city"] };

/** Asks through the official SDK, streamed or not, and gives the completion that it ends up with. */
export function complete(client, request, stream) {
  const { completions } = client.chat;
  return stream
    ? completions.stream({ ...request, stream_options: { include_usage: true } }).finalChatCompletion()
    : completions.create(request);
}

/** Server-sent events, for a scripted provider's `frames`. */
export const sse = (...events) =>
  events.map((event) => `data: ${typeof event === "string" ? event : JSON.stringify(event)}\n\n`);
