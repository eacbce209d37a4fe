// Reads the conversation back out of a request body of each format, as a flat list of
// { role, text }, { call, name, args } and { result, text }. `call` and `result` hold the id, or null if there is none.
const said = (role, text) => (text === undefined ? [] : [{ role: role === "model" ? "assistant" : role, text }]);
const texts = (content) => (typeof content === "string" ? [content] : (content ?? []).map(({ text }) => text));
const called = (id, name, args) => ({
  call: id ?? null,
  name,
  args: typeof args === "string" ? JSON.parse(args) : args,
});
const answered = (id, content) => ({ result: id ?? null, text: texts(content).join("") });

const chatLike = ({ messages }) =>
  messages.flatMap(({ role, content, tool_calls = [], tool_call_id }) =>
    role === "tool"
      ? answered(tool_call_id, content)
      : [
          ...texts(content).flatMap((text) => said(role, text)),
          ...tool_calls.map(({ id, function: inner }) => called(id, inner.name, inner.arguments)),
        ],
  );

const blocks = (opening, messages, read) => [
  ...texts(opening).flatMap((text) => said("system", text)),
  ...messages.flatMap(({ role, content, parts }) =>
    (content ?? parts).flatMap((block) => read(block) || said(role, block.text)),
  ),
];

export const TRANSCRIPTS = {
  "openai-chat": chatLike,
  cohere: chatLike,
  ollama: chatLike,
  "openai-responses": ({ input }) =>
    input.flatMap((item) => {
      if (item.type === "function_call") return called(item.call_id, item.name, item.arguments);
      if (item.type === "function_call_output") return answered(item.call_id, item.output);
      return texts(item.content).flatMap((text) => said(item.role, text));
    }),
  anthropic: ({ system, messages }) =>
    blocks(system, messages, ({ type, id, name, input, tool_use_id, content }) =>
      type === "tool_use" ? called(id, name, input) : type === "tool_result" && answered(tool_use_id, content),
    ),
  bedrock: ({ system, messages }) =>
    blocks(system, messages, ({ toolUse: use, toolResult: result }) =>
      use ? called(use.toolUseId, use.name, use.input) : result && answered(result.toolUseId, result.content),
    ),
  gemini: ({ systemInstruction, contents }) =>
    blocks(systemInstruction?.parts, contents, ({ functionCall: call, functionResponse: result }) =>
      call ? called(call.id, call.name, call.args) : result && answered(result.id, result.response.output),
    ),
};
