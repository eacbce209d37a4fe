// One model turn, written out in each wire format: whole, and as the frames of a stream.
// A turn is { text, reasoning, signature, calls: [{ id, name, args }], finish: "length", usage: { input, output } }.
import { EventStreamCodec } from "@smithy/eventstream-codec";

const pieces = (text) => text?.match(/.{1,5}/gsu) ?? [];
const data = (value) => `data: ${typeof value === "string" ? value : JSON.stringify(value)}\n\n`;
const named = (event) => `event: ${event.type}\n${data(event)}`;
const json = ({ args }) => (typeof args === "string" ? args : JSON.stringify(args));
const when = (condition, ...items) => (condition ? items : []);
const ending = ({ finish, calls }, [stop, tools, length]) =>
  finish === "length" ? length : calls.length ? tools : stop;

const codec = new EventStreamCodec(
  (bytes) => Buffer.from(bytes).toString(),
  (text) => Buffer.from(text),
);

export function awsFrame(type, payload, kind = "event") {
  const headers = {
    ":message-type": { type: "string", value: kind },
    [`:${kind}-type`]: { type: "string", value: type },
  };
  return Buffer.from(codec.encode({ headers, body: Buffer.from(JSON.stringify(payload)) }));
}

function openaiChat(turn) {
  const {
    text,
    reasoning,
    calls,
    usage: { input, output },
  } = turn;
  const finish_reason = ending(turn, ["stop", "tool_calls", "length"]);
  const usage = { prompt_tokens: input, completion_tokens: output, total_tokens: input + output };
  const call = (one, args) => ({ id: one.id, type: "function", function: { name: one.name, arguments: args } });
  const message = {
    role: "assistant",
    content: text,
    reasoning_content: reasoning,
    tool_calls: calls.map((one) => call(one, json(one))),
  };
  const deltas = [
    ...pieces(reasoning).map((reasoning_content) => ({ reasoning_content })),
    ...pieces(text).map((content) => ({ content })),
    ...calls.flatMap((one, index) =>
      [call(one, ""), ...pieces(json(one)).map((piece) => ({ function: { arguments: piece } }))].map((fragment) => ({
        tool_calls: [{ index, ...fragment }],
      })),
    ),
  ];
  const chunks = [
    ...deltas.map((delta) => ({ choices: [{ index: 0, delta }] })),
    { choices: [{ index: 0, delta: {}, finish_reason }] },
    { choices: [], usage },
  ];
  return { whole: { choices: [{ index: 0, message, finish_reason }], usage }, frames: [...chunks, "[DONE]"].map(data) };
}

function openaiResponses({ text, reasoning, signature, calls, finish, usage }) {
  const steps = [
    ...when(reasoning, [
      {
        type: "reasoning",
        id: "rs_1",
        summary: [{ type: "summary_text", text: reasoning }],
        encrypted_content: signature,
      },
      "reasoning_summary_text",
      reasoning,
    ]),
    ...when(text, [
      { type: "message", id: "msg_1", role: "assistant", content: [{ type: "output_text", text, annotations: [] }] },
      "output_text",
      text,
    ]),
    ...calls.map((one) => [
      { type: "function_call", id: `fc_${one.id}`, call_id: one.id, name: one.name, arguments: json(one) },
      "function_call_arguments",
      json(one),
    ]),
  ];
  const status = finish === "length" ? "incomplete" : "completed";
  const response = {
    status,
    incomplete_details: finish === "length" ? { reason: "max_output_tokens" } : null,
    output: steps.map(([item]) => item),
    usage: { input_tokens: usage.input, output_tokens: usage.output },
  };
  const events = steps.flatMap(([item, kind, content], output_index) => [
    {
      type: "response.output_item.added",
      output_index,
      item: { type: item.type, id: item.id, call_id: item.call_id, name: item.name },
    },
    ...pieces(content).map((delta) => ({ type: `response.${kind}.delta`, output_index, item_id: item.id, delta })),
    { type: "response.output_item.done", output_index, item },
  ]);
  return {
    whole: response,
    frames: [{ type: "response.created", response: {} }, ...events, { type: `response.${status}`, response }].map(
      named,
    ),
  };
}

function anthropic(turn) {
  const { text, reasoning, signature, calls } = turn;
  const deltas = (type, field, content) => pieces(content).map((piece) => ({ type, [field]: piece }));
  const blocks = [
    ...when(reasoning, [
      { type: "thinking", thinking: reasoning, signature },
      { thinking: "", signature: "" },
      [...deltas("thinking_delta", "thinking", reasoning), { type: "signature_delta", signature }],
    ]),
    ...when(text, [{ type: "text", text }, { text: "" }, deltas("text_delta", "text", text)]),
    ...calls.map((one) => [
      { type: "tool_use", id: one.id, name: one.name, input: one.args },
      { input: {} },
      deltas("input_json_delta", "partial_json", json(one)),
    ]),
  ];
  const stop_reason = ending(turn, ["end_turn", "tool_use", "max_tokens"]);
  const usage = { input_tokens: turn.usage.input, output_tokens: turn.usage.output };
  const events = blocks.flatMap(([block, empty, growth], index) => [
    { type: "content_block_start", index, content_block: { ...block, ...empty } },
    ...growth.map((delta) => ({ type: "content_block_delta", index, delta })),
    { type: "content_block_stop", index },
  ]);
  const start = { type: "message_start", message: { content: [], usage: { ...usage, output_tokens: 1 } } };
  return {
    whole: { type: "message", content: blocks.map(([block]) => block), stop_reason, usage },
    frames: [start, ...events, { type: "message_delta", delta: { stop_reason }, usage }, { type: "message_stop" }].map(
      named,
    ),
  };
}

function gemini(turn) {
  const { text, reasoning, signature, calls, usage } = turn;
  const partsBy = (cut) => [
    ...cut(reasoning).map((piece) => ({ text: piece, thought: true })),
    ...cut(text).map((piece) => ({ text: piece })),
    ...calls.map(({ name, args }, index) => ({
      functionCall: { name, args },
      thoughtSignature: index ? undefined : signature,
    })),
  ];
  const last = (parts) => ({
    candidates: [{ content: { role: "model", parts }, finishReason: ending(turn, ["STOP", "STOP", "MAX_TOKENS"]) }],
    usageMetadata: { promptTokenCount: usage.input, candidatesTokenCount: usage.output },
  });
  const chunks = partsBy(pieces).map((part) => ({ candidates: [{ content: { role: "model", parts: [part] } }] }));
  return { whole: last(partsBy((all) => when(all, all))), frames: [...chunks, last([{ text: "" }])].map(data) };
}

function bedrock(turn) {
  const { text, reasoning, signature, calls } = turn;
  const blocks = [
    ...when(reasoning, [
      { reasoningContent: { reasoningText: { text: reasoning, signature } } },
      [...pieces(reasoning).map((piece) => ({ text: piece })), { signature }].map((reasoningContent) => ({
        reasoningContent,
      })),
    ]),
    ...when(text, [{ text }, pieces(text).map((piece) => ({ text: piece }))]),
    ...calls.map((one) => [
      { toolUse: { toolUseId: one.id, name: one.name, input: one.args } },
      pieces(json(one)).map((input) => ({ toolUse: { input } })),
    ]),
  ];
  const stopReason = ending(turn, ["end_turn", "tool_use", "max_tokens"]);
  const usage = { inputTokens: turn.usage.input, outputTokens: turn.usage.output };
  const frames = blocks.flatMap(([{ toolUse }, deltas], contentBlockIndex) => [
    ...when(
      toolUse,
      awsFrame("contentBlockStart", { contentBlockIndex, start: { toolUse: { ...toolUse, input: undefined } } }),
    ),
    ...deltas.map((delta) => awsFrame("contentBlockDelta", { contentBlockIndex, delta })),
    awsFrame("contentBlockStop", { contentBlockIndex }),
  ]);
  return {
    whole: { output: { message: { role: "assistant", content: blocks.map(([block]) => block) } }, stopReason, usage },
    frames: [
      awsFrame("messageStart", { role: "assistant" }),
      ...frames,
      awsFrame("messageStop", { stopReason }),
      awsFrame("metadata", { usage }),
    ],
    contentType: "application/vnd.amazon.eventstream",
  };
}

function cohere(turn) {
  const { text, reasoning, calls } = turn;
  const end = {
    finish_reason: ending(turn, ["COMPLETE", "TOOL_CALL", "MAX_TOKENS"]),
    usage: { tokens: { input_tokens: turn.usage.input, output_tokens: turn.usage.output } },
  };
  const call = (one, args) => ({ id: one.id, type: "function", function: { name: one.name, arguments: args } });
  const event = (type, message, index = 0) => ({ type, index, delta: { message } });
  const events = [
    ...pieces(reasoning).map((thinking) => event("content-delta", { content: { thinking } })),
    ...pieces(text).map((piece) => event("content-delta", { content: { text: piece } })),
    ...calls.flatMap((one, index) => [
      event("tool-call-start", { tool_calls: call(one, "") }, index),
      ...pieces(json(one)).map((piece) =>
        event("tool-call-delta", { tool_calls: { function: { arguments: piece } } }, index),
      ),
      { type: "tool-call-end", index },
    ]),
  ];
  const content = [
    ...when(reasoning, { type: "thinking", thinking: reasoning }),
    ...when(text, { type: "text", text }),
  ];
  return {
    whole: { message: { role: "assistant", content, tool_calls: calls.map((one) => call(one, json(one))) }, ...end },
    frames: [{ type: "message-start" }, ...events, { type: "message-end", delta: end }].map(named),
  };
}

function ollama(turn) {
  const { text, reasoning, usage } = turn;
  const calls = turn.calls.map(({ name, args }) => ({ function: { name, arguments: args } }));
  const end = {
    done: true,
    done_reason: ending(turn, ["stop", "stop", "length"]),
    prompt_eval_count: usage.input,
    eval_count: usage.output,
  };
  const messages = [
    ...pieces(reasoning).map((thinking) => ({ thinking })),
    ...pieces(text).map((content) => ({ content })),
    ...calls.map((call) => ({ tool_calls: [call] })),
  ];
  return {
    whole: { message: { role: "assistant", content: text, thinking: reasoning, tool_calls: calls }, ...end },
    frames: [...messages.map((message) => ({ message, done: false })), end].map((line) => `${JSON.stringify(line)}\n`),
    contentType: "application/x-ndjson",
  };
}

const WRITERS = {
  "openai-chat": openaiChat,
  "openai-responses": openaiResponses,
  anthropic,
  gemini,
  bedrock,
  cohere,
  ollama,
};

export function answerIn(format, { text = "", calls = [], usage, signature = "signed", ...rest }) {
  const turn = {
    ...rest,
    text,
    signature,
    calls: calls.map((call, index) => ({ id: `call_${index}`, args: {}, ...call })),
    usage: { input: 20, output: 10, ...usage },
  };
  return { contentType: "text/event-stream", ...WRITERS[format](turn) };
}
