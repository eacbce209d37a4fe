// Sends a workload's requests, and checks every answer.
import { Agent } from "undici";
import { ORDER_SLOT } from "./requests.mjs";
import { MARK, opening, order, words } from "./script.mjs";

const agent = new Agent({ headersTimeout: 120_000, bodyTimeout: 120_000 });
let lastId = 0;

/** Gives a function that opens one request, and the text that its answer must have. */
export function opener(contender, spec) {
  const { model, headers, path = spec.path } = contender.address(spec.provider, spec.model, spec.key);
  const json = JSON.stringify({ model, ...spec.body });
  const [before, after] = json.split(ORDER_SLOT).map((half) => Buffer.from(half));
  const marks = json.split(MARK).length - 1;
  const rest = spec.mode === "arguments" ? `{"text":"${"0123456789".repeat(10 * spec.count)}"}` : words(spec.count);
  return async () => {
    const id = `r${lastId++}`;
    const body = Buffer.concat([before, Buffer.from(order(id, spec.mode, spec.count)), after]);
    const answer = await agent.request({
      origin: contender.url,
      path,
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body,
    });
    return { answer, expected: opening(id, marks) + rest };
  };
}

/** The text and tool arguments in one object of Chat, Responses or Anthropic Messages. */
function textIn({ choices: [choice] = [], content, output, delta }) {
  const said = choice?.message ?? choice?.delta;
  if (said) return (said.content ?? "") + (said.tool_calls?.[0].function.arguments ?? "");
  return (content ?? output?.[0].content)?.[0].text ?? delta?.text ?? "";
}

export async function check({ answer, expected }) {
  const body = await answer.body.text();
  const objects = body.startsWith("{")
    ? [body]
    : body.split("\n").flatMap((line) => (line.startsWith("data: {") ? line.slice("data: ".length) : []));
  const text = objects.map((object) => textIn(JSON.parse(object))).join("");
  if (text !== expected) throw new Error(`wrong answer (HTTP ${answer.statusCode}): ${body.slice(0, 300)}`);
}

export function caller(contender, spec) {
  const open = opener(contender, spec);
  return async () => check(await open());
}

/** Keeps `concurrency` calls going until `count` have been made or the time is up. Gives how many were. */
export async function load(call, { concurrency, count = Number.POSITIVE_INFINITY, ms = 900_000 }) {
  const deadline = performance.now() + ms;
  let made = 0;
  const work = async () => {
    while (made < count && performance.now() < deadline) await call(made++);
  };
  await Promise.all(Array.from({ length: concurrency }, work));
  return made;
}
