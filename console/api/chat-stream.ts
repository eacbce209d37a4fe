import { createParser } from "eventsource-parser";
import { ApiError, type Client } from "./client.ts";
import type { Chunk } from "./shapes.ts";

/** The chunks of a streamed chat completion. It throws unless the answer came whole. */
export async function* streamChat(client: Client, request: object, signal: AbortSignal): AsyncGenerator<Chunk> {
  const body = { ...request, stream: true, stream_options: { include_usage: true } };
  const response = await client.fetch("/v1/chat/completions", { method: "POST", body, signal });
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  const events: string[] = [];
  const parser = createParser({ onEvent: ({ data }) => events.push(data) });

  for (let read = await reader?.read(); read && !read.done; read = await reader?.read()) {
    parser.feed(read.value);
    for (const data of events.splice(0)) {
      if (data === "[DONE]") return;
      const chunk: Chunk = JSON.parse(data);
      if (chunk.error) throw new ApiError(chunk.error);
      yield chunk;
    }
  }
  throw new ApiError({ message: "The connection closed before the answer was complete." });
}
