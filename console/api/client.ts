import { Observable } from "../lib/observable.ts";
import { load, save } from "../lib/storage.ts";
import type { Failure } from "./shapes.ts";

export class ApiError extends Error {
  readonly code: string | undefined;

  constructor({ message, code }: Failure) {
    super(message);
    this.code = code ?? undefined;
  }
}

export function failureOf(error: unknown): Failure {
  if (error instanceof ApiError) return { message: error.message, code: error.code };
  return { message: "The connection to Koine failed. Check that it is running." };
}

interface Call {
  method?: "GET" | "POST" | "DELETE";
  body?: object;
  signal?: AbortSignal;
}

/** Calls Koine with the user's key, and knows when Koine wants another. */
export class Client extends Observable {
  #key = String(load("key", "sessionStorage") ?? load("key") ?? "");
  #needsKey = false;

  get hasKey(): boolean {
    return this.#key !== "";
  }

  get needsKey(): boolean {
    return this.#needsKey;
  }

  async json<T>(path: string, call?: Call): Promise<T> {
    return (await this.fetch(path, call)).json();
  }

  async fetch(path: string, call: Call = {}): Promise<Response> {
    const key = this.#key;
    const response = await send(path, key, call);
    if (response.status === 401 && key === this.#key) {
      this.#needsKey = true;
      this.notify();
    }
    return checked(response);
  }

  /** Adopts a key only if Koine accepts it. */
  async signIn(key: string, remember: boolean): Promise<void> {
    if (/[^ -~]/.test(key)) throw new ApiError({ message: "This holds a character that no key has. Copy it again." });
    await checked(await send("/v1/models", key, {}));
    this.adopt(key, remember);
  }

  signOut(): void {
    this.adopt("", false);
  }

  adopt(key: string, remember: boolean): void {
    save("key", key || undefined, "sessionStorage");
    save("key", remember ? key : undefined);
    this.#key = key;
    this.#needsKey = !key;
    this.notify();
  }
}

function send(path: string, key: string, { method, body, signal }: Call): Promise<Response> {
  const headers = new Headers();
  if (key) headers.set("authorization", `Bearer ${key}`);
  if (body) headers.set("content-type", "application/json");
  return fetch(path, { method, headers, body: JSON.stringify(body), signal, cache: "no-store" });
}

async function checked(response: Response): Promise<Response> {
  if (response.ok) return response;
  // A proxy in front of Koine may answer in its own form.
  const body: { error?: Failure } | null = await response.json().catch(() => null);
  throw new ApiError(body?.error?.message ? body.error : { message: `The server answered ${response.status}.` });
}
