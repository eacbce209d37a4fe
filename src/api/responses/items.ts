import type { z } from "zod";
import { badRequest } from "../../../providers/canonical/errors.ts";
import {
  type AssistantMessage,
  type AssistantPart,
  type CallPart,
  type ContentPart,
  type Message,
  type NativePart,
  textPart,
} from "../../../providers/canonical/messages.ts";
import { freeformArguments, qualify } from "../../../providers/canonical/request.ts";
import { cacheMarkOf, extraOf, fieldsOf, filePart, mediaSource } from "../common.ts";
import { isSealToken, sealReader } from "../seal-token.ts";
import { pathText, validate } from "../validate.ts";
import { contentPart, ITEMS, type Item, type input, type WirePart } from "./schema.ts";
import { readToolset, type Toolset } from "./tools.ts";

const FORMAT = "openai-responses";
const KNOWN_IN_PART = fieldsOf(contentPart, "annotations", "logprobs", "parsed");
const KNOWN_IN_MESSAGE = fieldsOf(ITEMS.message, "type", "id", "status");
const KNOWN_IN_CALL = fieldsOf(ITEMS.function_call, "type", "id", "status", "input", "parsed_arguments", "created_by");

/** The calls that Koine ran itself are shown as calls to an MCP server of this name, which no client tries to run. */
export const OWN_SERVER = "koine";
export const OWN_CALL_PREFIX = "mcp_";

/** Calls of tools that the client runs, under types of this API's own. Other formats hear of them as text. */
const CLIENT_RUN = /^(local_shell|shell|apply_patch|computer|tool_search)_call$/;

export function asItems(given: z.infer<typeof input> | null | undefined): Item[] {
  return typeof given === "string"
    ? [{ type: "message", role: "user", content: [{ type: "input_text", text: given }] }]
    : (given ?? []);
}

export function typeOf(item: Item): string {
  return String(item.type ?? (item.role === undefined && item.id ? "item_reference" : "message"));
}

export function steeringItems(given: z.infer<typeof input>): Item[] {
  const items = asItems(given);
  if (!given.length) throw badRequest("input: is empty", "input");
  const other = items.findIndex((item) => typeOf(item) !== "message" || item.role !== "user");
  if (other >= 0) throw badRequest("Steering takes user messages only.", `input[${other}]`);
  // A malformed item is refused now, when it cannot yet fail the run.
  readItems(items);
  return items;
}

export interface Conversation {
  messages: Message[];
  /** Codex offers its tools in items, and a tool search adds to them. */
  toolsets: Toolset[];
}

/** The first `earlier` of the items were stored, so paths in errors count from after those. */
export function readItems(items: Item[], earlier = 0): Conversation {
  const reader = new ItemReader();
  for (const [index, item] of items.entries()) reader.read(item, ["input", index - earlier]);
  return reader;
}

class ItemReader implements Conversation {
  readonly messages: Message[] = [];
  readonly toolsets: Toolset[] = [];
  readonly #readSeal = sealReader();
  /** Reasoning, text and calls in a row are one turn of the assistant's. */
  #turn: AssistantMessage | undefined;
  #turnHasResults = false;

  read(item: Item, at: PropertyKey[]): void {
    const type = typeOf(item);
    if (type === "additional_tools" || type === "tool_search_output")
      this.toolsets.push(readToolset(validate(ITEMS.tools, item, at).tools ?? [], at));
    if (type === "message") this.#message(validate(ITEMS.message, item, at), at);
    else if (type === "function_call") {
      const call = validate(ITEMS.function_call, item, at);
      this.#say(callPart(call, call.arguments ?? ""));
    } else if (type === "custom_tool_call") {
      const call = validate(ITEMS.custom_tool_call, item, at);
      this.#say(callPart(call, freeformArguments(call.input)));
    } else if (type === "function_call_output" || type === "custom_tool_call_output") {
      const { call_id, output } = validate(ITEMS.output, item, at);
      this.#add({ role: "tool", callId: call_id, parts: readContent(output ?? "", [...at, "output"]) });
    } else if (type === "reasoning") this.#reasoning(item, at);
    else if (type === "mcp_call" && item.server_label === OWN_SERVER) this.#ownCall(validate(ITEMS.mcp_call, item, at));
    else if (/_(output|response)$/.test(type)) this.#add({ role: "user", parts: [native(item, true)] });
    else if (type !== "additional_tools") this.#say(native(item, CLIENT_RUN.test(type)));
  }

  #add(message: Message): void {
    this.#turn = undefined;
    this.messages.push(message);
  }

  #say(part: AssistantPart): void {
    if (!this.#turn || (this.#turnHasResults && part.type !== "call")) {
      this.#turn = { role: "assistant", parts: [] };
      this.#turnHasResults = false;
      this.messages.push(this.#turn);
    }
    this.#turn.parts.push(part);
  }

  #message(item: z.infer<typeof ITEMS.message>, at: PropertyKey[]): void {
    const { role } = item;
    const parts = readContent(item.content, [...at, "content"]);
    const extra = extraOf(item, KNOWN_IN_MESSAGE, FORMAT);
    if (role === "user") this.#add({ role, parts, extra });
    else if (!parts.every((part) => part.type === "text")) {
      throw badRequest(
        `A message of role ${role} holds text only: send an image or file as the user's.`,
        pathText([...at, "content"]),
      );
    } else if (role === "assistant") for (const part of parts) this.#say({ ...part, extra });
    else this.#add({ role: "system", parts, developer: role === "developer", extra });
  }

  #reasoning(item: Item, at: PropertyKey[]): void {
    const { summary, content, encrypted_content: token } = validate(ITEMS.reasoning, item, at);
    if (token && !isSealToken(token)) this.#say(native(item, false));
    else {
      const text = [...(summary ?? []), ...(content ?? [])].map((part) => part.text).join("\n\n");
      this.#say({ type: "reasoning", text, seal: token ? this.#readSeal(token) : undefined });
    }
  }

  #ownCall({ id: itemId, name, arguments: args, output, error }: z.infer<typeof ITEMS.mcp_call>): void {
    const id = itemId.slice(OWN_CALL_PREFIX.length);
    this.#say({ type: "call", id, name, arguments: args });
    this.#turnHasResults = true;
    this.messages.push({
      role: "tool",
      callId: id,
      parts: [textPart(output ?? `Error: ${error}`)],
      isError: output == null,
    });
  }
}

function callPart(call: z.infer<typeof ITEMS.function_call | typeof ITEMS.custom_tool_call>, args: string): CallPart {
  const name = qualify(call.namespace, call.name);
  return { type: "call", id: call.call_id, name, arguments: args, extra: extraOf(call, KNOWN_IN_CALL, FORMAT) };
}

function native(value: Item, retell: boolean): NativePart {
  const { id: _id, status: _status, ...said } = value;
  return { type: "native", format: FORMAT, value, retold: retell ? JSON.stringify(said) : undefined };
}

function readContent(content: string | WirePart[], at: PropertyKey[]): ContentPart[] {
  if (typeof content === "string") return [textPart(content)];
  return content.map((wire, index) => {
    const part = readPart(wire, pathText([...at, index]));
    if (part.type === "native") return part;
    return { ...part, cache: cacheMarkOf(wire.cache_control), extra: extraOf(wire, KNOWN_IN_PART, FORMAT) };
  });
}

function readPart(wire: WirePart, param: string): ContentPart {
  const { type, image_url, file_id, input_audio: audio } = wire;
  if (["input_text", "output_text", "text", "refusal"].includes(type)) {
    const text = wire.text ?? wire.refusal;
    if (text === undefined) throw badRequest(`${param}.text: is required`, `${param}.text`);
    return textPart(text);
  }
  if (type === "input_file") return filePart(wire.file_data ?? wire.file_url, file_id, wire.filename, param);
  if (type === "input_audio" && audio)
    return { type: "media", kind: "audio", source: mediaSource(audio.data, param, `audio/${audio.format}`) };
  if (type !== "input_image") return { type: "native", format: FORMAT, value: wire };
  const source = file_id && !image_url ? { type: "stored" as const, id: file_id } : mediaSource(image_url ?? "", param);
  return { type: "media", kind: "image", source, detail: wire.detail ?? undefined };
}
