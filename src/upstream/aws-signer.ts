import { type BinaryLike, createHash, createHmac } from "node:crypto";
import { KoineError, messageOf } from "../../providers/canonical/errors.ts";
import type { ProviderConfig } from "../config/schema.ts";
import type { Signer } from "./signer.ts";

class Sha256 {
  readonly #hash;

  constructor(key?: unknown) {
    this.#hash = key ? createHmac("sha256", key as BinaryLike) : createHash("sha256");
  }

  update(data: unknown): void {
    this.#hash.update(data as BinaryLike);
  }

  async digest(): Promise<Uint8Array> {
    return this.#hash.digest();
  }
}

/** Signature Version 4. The libraries load on first use, and the credential chain only under `credentials: ambient`. */
export function awsSigner(config: ProviderConfig, region: string): Signer {
  const { access_key_id: accessKeyId, secret_access_key: secretAccessKey, session_token: sessionToken } = config;
  const fixed = accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined;
  if (!fixed && config.credentials !== "ambient") {
    throw new Error("needs api_key, or access_key_id and secret_access_key, or credentials: ambient");
  }
  const load = async () => {
    const { SignatureV4 } = await import("@smithy/signature-v4");
    const credentials = fixed ?? (await import("@aws-sdk/credential-provider-node")).defaultProvider();
    return new SignatureV4({ service: "bedrock", region, credentials, sha256: Sha256 });
  };
  let signer: ReturnType<typeof load> | undefined;

  return async ({ method, origin, path, headers, body }) => {
    signer ??= load();
    const { protocol, hostname, host } = new URL(origin);
    const [pathname = "", search] = path.split("?");
    const query = Object.fromEntries(new URLSearchParams(search));
    try {
      const request = {
        method,
        protocol,
        hostname,
        path: pathname,
        query,
        headers: { ...headers, host },
        body,
      };
      return (await (await signer).sign(request)).headers;
    } catch (error) {
      throw new KoineError("bad_credential", `Koine has no usable AWS credentials: ${messageOf(error)}`);
    }
  };
}
