interface Meaning {
  status: number;
  type: string;
  code?: string;
  /** The same request may succeed later. */
  transient?: true;
}

const MEANINGS = {
  invalid_request: { status: 400, type: "invalid_request_error" },
  price_unknown: { status: 400, type: "invalid_request_error", code: "model_price_unknown" },
  unauthenticated: { status: 401, type: "authentication_error", code: "invalid_api_key" },
  budget_spent: { status: 402, type: "insufficient_quota", code: "insufficient_quota" },
  forbidden: { status: 403, type: "permission_error" },
  not_found: { status: 404, type: "invalid_request_error" },
  conflict: { status: 409, type: "invalid_request_error" },
  too_large: { status: 413, type: "invalid_request_error", code: "request_too_large" },
  rate_limited: { status: 429, type: "rate_limit_error", code: "rate_limit_exceeded", transient: true },
  cancelled: { status: 499, type: "invalid_request_error", code: "cancelled" },
  internal: { status: 500, type: "server_error", transient: true },
  invalid_output: { status: 502, type: "server_error", code: "invalid_output" },
  unavailable: { status: 503, type: "server_error", transient: true },
  deadline: { status: 504, type: "server_error", code: "timeout" },

  // What a provider did. Routing decides by these.
  rejected: { status: 400, type: "invalid_request_error" },
  summary_refused: { status: 400, type: "invalid_request_error" },
  overflow: { status: 400, type: "invalid_request_error", code: "context_length_exceeded" },
  no_such_model: { status: 404, type: "invalid_request_error" },
  throttled: { status: 429, type: "rate_limit_error", code: "rate_limit_exceeded", transient: true },
  bad_credential: { status: 502, type: "server_error", code: "upstream_auth_failed" },
  denied: { status: 502, type: "server_error", code: "upstream_auth_failed" },
  unserved: { status: 502, type: "server_error", code: "upstream_error" },
  failed: { status: 502, type: "server_error", code: "upstream_error", transient: true },
  overloaded: { status: 503, type: "server_error", code: "server_is_overloaded", transient: true },
  timeout: { status: 504, type: "server_error", code: "timeout", transient: true },
  silent: { status: 504, type: "server_error", code: "timeout", transient: true },
} satisfies Record<string, Meaning>;

export type ErrorKind = keyof typeof MEANINGS;

export interface ErrorDetails {
  status?: number;
  code?: string;
  /** The path of the request field at fault. */
  param?: string;
  retryAfterMs?: number;
  /** Whether the client should send the request again. The default follows from the kind. */
  retryable?: boolean;
  /** For the log, which must not hold a provider's message: that may quote the prompt. */
  logged?: string;
}

/** Every failure that a client can be told of. Adapters classify it, routing acts on it, `http` renders it. */
export class KoineError extends Error {
  readonly kind: ErrorKind;
  readonly details: ErrorDetails;

  constructor(kind: ErrorKind, message: string, details: ErrorDetails = {}) {
    super(message);
    this.kind = kind;
    this.details = details;
  }

  get status(): number {
    return this.details.status ?? this.#meaning.status;
  }

  get code(): string | undefined {
    return this.details.code ?? this.#meaning.code;
  }

  get retryable(): boolean {
    return this.details.retryable ?? this.#meaning.transient ?? false;
  }

  get #meaning(): Meaning {
    return MEANINGS[this.kind];
  }

  with(message: string, details?: ErrorDetails): KoineError {
    return new KoineError(this.kind, message, { ...this.details, ...details });
  }

  toJSON() {
    return {
      message: this.message,
      type: this.#meaning.type,
      param: this.details.param ?? null,
      code: this.code ?? null,
    };
  }
}

export function badRequest(message: string, param?: string): KoineError {
  return new KoineError("invalid_request", message, { param });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message || String((error as { code?: string }).code) : String(error);
}

/** A fault of our own tells the client nothing of the code; its stack goes to the log. */
export function asKoineError(error: unknown): KoineError {
  if (error instanceof KoineError) return error;
  const logged = error instanceof Error ? error.stack : String(error);
  return new KoineError("internal", "Koine failed unexpectedly. Its log has the cause.", { logged });
}
