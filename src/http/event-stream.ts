import type { ServerResponse } from "node:http";
import type { FastifyReply } from "fastify";
import type { Channel } from "../api/channel.ts";
import type { Watch } from "../runtime/watchdog.ts";

/** Deltas of one tick share a write, up to this size. Beyond it, the joined string costs more than the write saves. */
const FLUSH_AT = 4096;

export interface StreamHooks {
  /** Before the headers go out with the first output, but not if they go with a heartbeat. */
  beforeHeaders?(): void;
  /** Writes the keep-alive. Default: a comment. */
  heartbeat?(): void;
}

/** Server-sent events. Headers wait for the first write or heartbeat, so that a failure before then has a real status. */
export class EventStream implements Channel {
  begun = false;
  readonly #reply: FastifyReply;
  readonly #raw: ServerResponse;
  readonly #hooks: StreamHooks;
  readonly #heartbeat: Watch;
  #stall: NodeJS.Timeout | undefined;
  #pending = "";

  constructor(reply: FastifyReply, hooks: StreamHooks = {}) {
    this.#reply = reply;
    this.#raw = reply.raw;
    this.#hooks = hooks;
    const { gateway, snapshot } = reply.request.visit;
    this.#heartbeat = gateway.watchdog.watch(snapshot.config.server.heartbeat_ms, () => this.#beat());
  }

  get blocked(): boolean {
    return this.#stall !== undefined;
  }

  whenDrained(resume: () => void): void {
    this.#raw.once("drain", resume);
  }

  write(text: string): void {
    if (!this.begun) {
      this.#hooks.beforeHeaders?.();
      this.#begin();
    }
    if (!this.#pending) process.nextTick(this.#flush);
    this.#pending += text;
    if (this.#pending.length >= FLUSH_AT) this.#flush();
  }

  /** Ends the response if it has begun. If not, the caller is free to answer with an error. */
  end(): void {
    this.#heartbeat.stop();
    if (this.begun) this.#raw.end(this.#pending);
    this.#pending = "";
  }

  #begin(): void {
    this.begun = true;
    const { headers } = this.#reply.request.visit;
    headers["content-type"] = "text/event-stream; charset=utf-8";
    headers["cache-control"] = "no-cache, no-transform";
    headers["x-accel-buffering"] = "no";
    this.#reply.hijack();
    this.#raw.writeHead(200, headers);
  }

  #beat(): void {
    if (this.blocked) return;
    if (!this.begun) this.#begin();
    if (this.#hooks.heartbeat) this.#hooks.heartbeat();
    else this.write(": keep-alive\n\n");
  }

  readonly #flush = (): void => {
    const text = this.#pending;
    if (!text) return;
    this.#pending = "";
    this.#heartbeat.feed();
    if (!writeChunk(this.#raw, text) && !this.#stall && !this.#raw.destroyed) this.#watchStall();
  };

  /** A reader that stops reading is dropped after the idle timeout. Until then the provider is not read either. */
  #watchStall(): void {
    const raw = this.#raw;
    const over = () => {
      clearTimeout(this.#stall);
      this.#stall = undefined;
      raw.off("drain", over).off("close", over);
    };
    this.#stall = setTimeout(() => raw.destroy(), this.#reply.request.visit.snapshot.config.routing.idle_timeout_ms);
    raw.on("drain", over).on("close", over);
  }
}

/** Node writes a chunk as four pieces: its length, its text and two line ends. One string costs a tenth less for each delta. */
function writeChunk(response: ServerResponse, text: string): boolean {
  if (!response.chunkedEncoding) return response.write(text);
  response.chunkedEncoding = false;
  const hasRoom = response.write(`${Buffer.byteLength(text).toString(16)}\r\n${text}\r\n`);
  response.chunkedEncoding = true;
  return hasRoom;
}
