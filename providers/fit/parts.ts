import { badRequest } from "../canonical/errors.ts";
import {
  type Extra,
  type MediaKind,
  type MediaPart,
  type Message,
  type NativePart,
  type Part,
  textPart,
} from "../canonical/messages.ts";
import type { Fitting } from "./fitting.ts";
import { forbidProviderState, providerStateError } from "./provider-state.ts";

const MEDIA_NAMES = { image: "images", file: "files such as PDF documents", audio: "audio" };

/** Hints on a message, part or tool that change no meaning: any key may send them, and losing them is no news. */
const HINTS = new Set(["prompt_cache_breakpoint", "phase", "defer_loading"]);

/** The first bytes of each type, in base64. Providers refuse media whose stated type is wrong. */
const OPENINGS: [RegExp, MediaKind, string][] = [
  [/^iVBORw0KGg/, "image", "image/png"],
  [/^\/9j\//, "image", "image/jpeg"],
  [/^R0lGOD/, "image", "image/gif"],
  [/^UklGR.{6}XRUJQ/, "image", "image/webp"],
  [/^JVBERi/, "file", "application/pdf"],
];

/** Keeps, of each message, what this endpoint can read. Content that it cannot read is an error. */
export function fitParts(fitting: Fitting): void {
  const { request, endpoint } = fitting;
  request.messages = request.messages.map((message) => {
    // Reasoning that came with a signature is never sent as plain text, least of all to another provider.
    const plainReasoning = endpoint.traits.echoesReasoning && !message.parts.some(isSealed);
    const parts: Part[] = [];
    for (const part of message.parts) {
      const fitted = part.type === "reasoning" ? part : fitPart(part, message, fitting);
      if (fitted?.type === "reasoning" && !(fitted.seal ? fitted.seal.issuer === endpoint.issuer : plainReasoning))
        continue;
      if (fitted) parts.push(fitted);
    }
    return { ...message, parts, extra: message.extra && fitExtra(message.extra, "messages", fitting) } as Message;
  });
}

function isSealed(part: Part): boolean {
  return part.type === "reasoning" && part.seal !== undefined;
}

function fitPart(part: Exclude<Part, { type: "reasoning" }>, message: Message, fitting: Fitting): Part | undefined {
  if (part.type === "native") return fitNative(part, message, fitting);
  const fitted = part.type === "media" ? fitMedia(asItIs(part), fitting) : part;
  return part.extra ? { ...fitted, extra: fitExtra(part.extra, "messages", fitting) } : fitted;
}

/** Unknown fields inside a message or a tool follow the same rule as those at the top of the request. */
export function fitExtra(extra: Extra, param: string, { request, endpoint, warn }: Fitting): Extra | undefined {
  if (request.restricted) forbidProviderState(extra.fields, param);
  const understood = extra.format === endpoint.format && !endpoint.traits.closed;
  if (understood && !request.restricted) return extra;
  const fields = Object.entries(extra.fields);
  const lost = fields.map(([name]) => name).filter((name) => !HINTS.has(name));
  if (lost.length) warn(param, `These fields were not passed on: ${lost.join(", ")}.`);
  return understood ? { ...extra, fields: Object.fromEntries(fields.filter(([name]) => HINTS.has(name))) } : undefined;
}

function fitNative(part: NativePart, message: Message, { request, endpoint, warn }: Fitting): Part | undefined {
  if (part.issuer) return part.issuer === endpoint.issuer ? part : undefined;
  const type = String(part.value.type);
  const isContent = message.role !== "assistant" && part.retold === undefined;
  // What a hosted tool left in the history may name its container or its files.
  const allowed = !request.restricted || message.role !== "assistant" || part.retold || type === "web_search_call";
  if (request.restricted && allowed) forbidProviderState(part.value, "messages");
  if (part.format === endpoint.format && allowed) return part;
  if (isContent) throw badRequest(`${endpoint.model} cannot take content of type "${type}".`, "messages");
  if (part.retold) return textPart(part.retold);
  warn("messages", `An earlier item of type "${type}" was left out of the history.`);
  return undefined;
}

/** Clients send a PDF as an image, an image as a file, and a PNG as a JPEG. */
function asItIs(part: MediaPart): MediaPart {
  const { kind, source } = part;
  if (source.type !== "bytes" || kind === "audio") return part;
  const actual = OPENINGS.find(([opening]) => opening.test(source.base64));
  return actual ? { ...part, kind: actual[1], source: { ...source, mediaType: actual[2] } } : part;
}

function fitMedia(part: MediaPart, { request, endpoint }: Fitting): MediaPart {
  const { traits, model } = endpoint;
  const { kind, source } = part;
  if (!traits.media.includes(kind)) throw badRequest(`${model} does not take ${MEDIA_NAMES[kind]}.`, "messages");
  if (source.type === "bytes") return part;
  if (request.restricted && (source.type === "stored" || isProviderUrl(source.url))) {
    throw providerStateError("a stored file", "messages");
  }
  if (source.type === "stored" && !traits.storedFiles) {
    throw badRequest(`${model} cannot read an OpenAI file id. Send the ${kind} itself, as a data: URL.`, "messages");
  }
  if (source.type === "url" && !traits.mediaByUrl.includes(kind)) {
    const advice = "Koine fetches no URL: send the bytes, as a base64 data: URL.";
    throw badRequest(`${model} does not fetch ${MEDIA_NAMES[kind]} by URL. ${advice}`, "messages");
  }
  return part;
}

/** An address that the provider would open with the operator's rights. */
function isProviderUrl(url: string): boolean {
  if (!URL.canParse(url)) return true;
  const { protocol, hostname } = new URL(url);
  return !protocol.startsWith("http") || hostname.startsWith("generativelanguage.");
}
