import { request } from "node:http";
import { join } from "node:path";
import { isInstalled } from "./installed.ts";
import { tempFolder } from "./koine.ts";

export const HAS_REDIS = isInstalled("redis-server");

export const ADMIN_KEY = "secret-of-the-admin";
export const ADMIN = { name: "admin", key: ADMIN_KEY, admin: true };

/** A configured key whose secret follows from its name. */
export const secretOf = (name) => `secret-of-key-${name}`;
export const keyEntry = (name, settings = {}) => ({ name, key: secretOf(name), ...settings });

/** A dollar for the ten output tokens of a scripted answer, which is also all that `ask` allows. */
export const DOLLAR_A_CALL = { price: { input: 0, output: 100_000 } };

export const sqliteAddress = () => `file:${join(tempFolder(), "koine.db")}`;

/** Providers of these names on one mock, all speaking OpenAI's Chat format. */
export function providersAt(provider, ...names) {
  return Object.fromEntries(names.map((name) => [name, provider.entry(name, { type: "openai-compatible" })]));
}

/** A chat call. `key`, `headers` and `signal` are the call's; any other field goes in the body. */
export function ask(koine, model, { key, headers, signal, text = "Hello", ...fields } = {}) {
  const body = { model, messages: [{ role: "user", content: text }], max_tokens: 10, ...fields };
  return koine.call("/v1/chat/completions", { body, key, headers, signal });
}

export const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));

/** How many answers had each status. */
export function statusCounts(answers) {
  const counts = {};
  for (const { status } of answers) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

export const statusOf = async (koine) => (await koine.call("/admin/status")).json;
export const keyState = async (koine, name) =>
  (await koine.call("/admin/keys")).json?.data?.find((key) => key.name === name);
export const createKey = async (koine, body) => (await koine.call("/admin/keys", { body })).json.key;

/** Writes a config, sends SIGHUP, and gives the log line that says what became of it. */
export async function reload(koine, config) {
  const outcomes = () => koine.logs().filter(({ msg }) => /^the config was/.test(msg));
  koine.writeConfig(config);
  const before = outcomes().length;
  // The first line may be that of a reload that had already read the old file.
  for (const wanted of [before + 1, before + 2]) {
    koine.signal("SIGHUP");
    while (outcomes().length < wanted) await new Promise((resolve) => setTimeout(resolve, 10));
  }
  return outcomes().at(-1);
}

/** For what fetch cannot do: send any Host, or leave the answer unread. Resolves with the response once it has headers. */
export function rawCall(url, { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    request(url, { method: body ? "POST" : "GET", agent: false, ...options }, resolve)
      .on("error", reject)
      .end(body && JSON.stringify(body));
  });
}
