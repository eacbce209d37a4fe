import type { Dispatcher } from "undici";
import { ADAPTERS } from "../../providers/adapters.ts";
import type { Embedded, Endpoint } from "../../providers/canonical/adapter.ts";
import type { Emit } from "../../providers/canonical/events.ts";
import { pathSegment } from "../../providers/common/wire.ts";
import { restore } from "../../providers/restore/index.ts";
import type { EmbeddingBatch, Outgoing, Translation } from "../../providers/translate.ts";
import type { Convoy } from "../runtime/convoy.ts";
import { newId } from "../runtime/ids.ts";
import { USER_AGENT } from "../runtime/version.ts";
import { fakeAnswer, fakeEmbeddings } from "./fake.ts";
import { ndjsonFramer, sseFramer } from "./framing.ts";
import type { Provider } from "./providers.ts";
import {
  type BodyReader,
  errorReader,
  htmlInstead,
  jsonReader,
  type ResponseHeaders,
  streamReader,
} from "./readers.ts";
import { serialize } from "./serialize.ts";
import type { HttpRequest } from "./signer.ts";
import { Transfer, type TransferOptions } from "./transfer.ts";

export interface UpstreamCall extends TransferOptions {
  dispatcher: Dispatcher;
  convoy: Convoy;
  provider: Provider;
  endpoint: Endpoint;
  apiKey: string | undefined;
}

const mintCallId = () => newId("call");

/** Sends a translated request, and emits the canonical events of its answer. */
export async function complete({ fitted, outgoing }: Translation, call: UpstreamCall, emit: Emit): Promise<void> {
  const { endpoint } = call;
  const restored = restore(fitted, endpoint, mintCallId, emit);
  if (call.provider.preset.offline) return fakeAnswer(fitted.request, call, restored);

  const adapter = ADAPTERS[endpoint.format];
  const { stream, parameters } = fitted.request;
  const decoder = adapter.decoder(restored, endpoint, parameters.n ?? 1);
  const { framing } = adapter;
  const framer =
    framing === "aws" ? (await import("./aws-framing.ts")).awsFramer : framing === "sse" ? sseFramer : ndjsonFramer;
  return post(outgoing, call, (contentType) => {
    // Some servers answer in the one way that they know, whichever was asked for.
    const framed = stream
      ? framing === "ndjson" || !contentType.startsWith("application/json")
      : contentType.startsWith("text/event-stream");
    if (framed) return streamReader(decoder, framer);
    return jsonReader((body) => {
      decoder.whole(body);
      decoder.end();
    });
  });
}

export async function embed(batch: EmbeddingBatch, call: UpstreamCall): Promise<Embedded> {
  if (call.provider.preset.offline) return fakeEmbeddings(batch.inputs, batch.outgoing.body.dimensions);
  let embedded: Embedded = { vectors: [] };
  await post(batch.outgoing, call, () =>
    jsonReader((body) => {
      embedded = batch.decode(body);
    }),
  );
  return embedded;
}

async function post(outgoing: Outgoing, call: UpstreamCall, read: (contentType: string) => BodyReader): Promise<void> {
  const { provider, dispatcher, cancellation } = call;
  const request = httpRequest(outgoing, call);
  // With nothing to sign, the wait lets the rest of a convoy catch up, so that their writes follow each other.
  Object.assign(request.headers, await (provider.sign && cancellation.race(provider.sign(request, dispatcher))));
  const open = (status: number, headers: ResponseHeaders) => {
    const contentType = String(headers["content-type"]).toLowerCase();
    const isPage = contentType.startsWith("text/html");
    call.onWorking(status < 300 && !isPage);
    if (status >= 300) return errorReader(status, headers);
    if (isPage) throw htmlInstead();
    return read(contentType);
  };
  return new Promise((resolve, reject) => {
    const transfer = new Transfer(call, open, (failure) => (failure ? reject(failure) : resolve(call.convoy.join())));
    dispatcher.dispatch(request, transfer);
  });
}

function httpRequest(
  { path, headers: own, body }: Outgoing,
  { provider, endpoint, apiKey }: UpstreamCall,
): HttpRequest {
  const { origin, basePath, query, preset } = provider;
  const headers: Record<string, string> = {
    "content-type": "application/json",
    "user-agent": USER_AGENT,
    ...own,
    ...provider.headers,
  };
  if (apiKey) headers[preset.keyHeader ?? "authorization"] = preset.keyHeader ? apiKey : `Bearer ${apiKey}`;
  const base = basePath.replace("{model}", () => pathSegment(endpoint.model));
  const separator = path.includes("?") ? "&" : "?";
  return { method: "POST", origin, path: base + path + (query && separator + query), headers, body: serialize(body) };
}
