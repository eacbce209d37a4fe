export type Attributes = Record<string, string | number | boolean | undefined>;

/** What the rest of Koine knows of tracing. While tracing is off there are no spans, and `span?.` costs nothing. */
export interface Span {
  readonly traceparent: string;
  child(name: string, kind: "internal" | "client", attributes: Attributes): Span;
  /** `errorType` is a short code, never a message: messages may quote the prompt. */
  end(attributes?: Attributes, errorType?: string): void;
}

export interface Tracer {
  start(name: string, traceparent: string | undefined, attributes: Attributes): Span;
  close(): Promise<void>;
}
