import { stringifyExact } from "../../providers/canonical/json.ts";
import { endpointsOf } from "../../providers/endpoint.ts";
import { translate } from "../../providers/translate.ts";
import { parseChat } from "../../src/api/chat/parse.ts";
import { QUESTION } from "./chat.ts";

/** `target` is "type:model". The type "responses" stands for OpenAI, pinned to that API. */
export function endpointFor(target) {
  const [, name, model] = /^([^:]+):(.+)$/.exec(target);
  const pinned = name === "responses" ? { type: "openai", api: "responses" } : { type: name };
  return endpointsOf({ provider: name, model, ...pinned })[0];
}

/** What a provider would be sent for a Chat request, and the parameters that the client would be warned of. */
export function sent(target, fields) {
  const { request } = parseChat({ model: target, messages: QUESTION, ...fields });
  const { outgoing, warnings } = translate(request, endpointFor(target));
  const bytes = stringifyExact(outgoing.body);
  return { bytes, body: JSON.parse(bytes), warned: [...new Set(warnings.map(({ param }) => param))] };
}
