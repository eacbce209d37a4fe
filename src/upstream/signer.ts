import type { Dispatcher } from "undici";

export interface HttpRequest {
  method: "POST";
  origin: string;
  /** With its query. */
  path: string;
  headers: Record<string, string>;
  body: Buffer;
}

/** Gives the headers that prove who sends a request. Rejects with a KoineError that holds no secret. */
export type Signer = (request: HttpRequest, dispatcher: Dispatcher) => Promise<Record<string, string>>;
