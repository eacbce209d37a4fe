import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FORMATS } from "../../providers/canonical/messages.ts";
import { endpointsOf } from "../../providers/endpoint.ts";
import { PRESETS, PROVIDER_TYPES } from "../../providers/presets.ts";
import { translate } from "../../providers/translate.ts";
import { parseChat } from "../../src/api/chat/parse.ts";
import { assistant, call, jsonOutput, PLACE, QUESTION, result, system, TOOLS } from "../support/chat.ts";
import { tempFolder } from "../support/koine.ts";

const { request } = parseChat({
  model: "any",
  messages: [system("Be brief."), ...QUESTION, assistant("Looking.", call("a.1")), result("a.1", "Sleet")],
  tools: TOOLS,
  response_format: jsonOutput(PLACE),
  reasoning_effort: "low",
  web_search_options: {},
  temperature: 0.5,
  max_tokens: 3000,
  seed: 1,
  stream: true,
});

test.each(PROVIDER_TYPES)("a request to %s follows from its traits, and not from its name", (type) => {
  for (const endpoint of endpointsOf({ provider: type, type, model: "some-model" })) {
    const renamed = { ...endpoint, provider: "nameless", type: "nameless" };
    expect(translate(request, renamed).outgoing).toEqual(translate(request, endpoint).outgoing);
  }
});

test("no format's code holds the name of a vendor that shares the format", () => {
  const guests = PROVIDER_TYPES.filter((type) => !FORMATS.includes(type));
  const named = new RegExp(`["'/](${guests.join("|")})["'/]`);
  for (const folder of [...FORMATS, "fit", "restore", "common"]) {
    const base = new URL(`../../providers/${folder}/`, import.meta.url);
    for (const file of readdirSync(base)) {
      const lines = readFileSync(new URL(file, base), "utf8").split("\n");
      expect(lines.filter((line) => named.test(line) && !line.includes("/publishers/"))).toEqual([]);
    }
  }
});

test("every vendor's own address is an https URL, unless it runs on the user's machine", () => {
  const remote = Object.values(PRESETS).filter(({ baseUrl, local }) => baseUrl && !local);
  expect(new Set(remote.map(({ baseUrl }) => baseUrl.split(":")[0]))).toEqual(new Set(["https"]));
});

test("the tables in the manual are those of the presets and traits", () => {
  const fresh = join(tempFolder(), "providers.md");
  execFileSync(process.execPath, ["scripts/write-provider-table.mjs", fresh]);
  const page = readFileSync("docs/providers.md", "utf8");
  expect(page).toBe(readFileSync(fresh, "utf8"));
  for (const type of PROVIDER_TYPES) expect(page).toContain(`\n| \`${type}\` `);
});
