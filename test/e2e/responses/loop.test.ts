import { describe, expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";
import {
  ASK_WEATHER,
  checkStream,
  heldTurn,
  linesOf,
  openStream,
  startWeatherTool,
  streamed,
  typesOf,
  WEATHER,
} from "../../support/responses.ts";

const provider = await startProvider();
const weather = await startWeatherTool();
const koine = await startKoine({ providers: provider.config, tools: weather.config });
const { responses } = koine.client;
const body = { model: MODELS.anthropic, input: "Hi", koine: { tools: ["weather"] } };
const steer = (id, input) => koine.call(`/v1/responses/${id}/steer`, { body: { input } });
const sent = () => linesOf(provider.requests.at(-1));

const WAYS = {
  whole: (request) => responses.create(request),
  streamed: async (request) => (await streamed(koine, request)).response,
  background: async (request) => (await streamed(koine, { ...request, background: true })).response,
};

describe.each(Object.keys(WAYS))("the tool loop, %s", (way) => {
  const ask = WAYS[way];

  test("is one response, whose own calls are mcp_call items that stay in the history", async () => {
    const bad = { name: "weather", args: { city: 7 } };
    provider.answers({ reasoning: "Hm.", text: "Looking.", calls: [ASK_WEATHER, bad] }, { text: "Sunny." });
    const response = await ask(body);
    expect(response).toMatchObject({
      status: "completed",
      usage: { total_tokens: 60 },
      koine: { run: { status: "completed", turns: 2 } },
      output: [
        { type: "reasoning" },
        { type: "message", status: "completed" },
        {
          type: "mcp_call",
          server_label: "koine",
          status: "completed",
          arguments: '{"city":"Oslo"}',
          output: "Sunny.",
        },
        { type: "mcp_call", status: "failed", output: null, error: expect.stringContaining("Invalid arguments") },
        { type: "message", content: [{ text: "Sunny." }] },
      ],
    });

    const inRun = provider.requests[1].body.messages;
    await responses.create({ ...body, input: "Thanks.", previous_response_id: response.id });
    expect(provider.requests[2].body.messages.slice(0, 3)).toEqual(inRun);
  });

  test("hands over only the client's calls, and goes on with each call once", async () => {
    provider.answers({ calls: [ASK_WEATHER] }, { calls: [ASK_WEATHER, { name: "clock" }] }, { text: "Done." });
    const request = { ...body, tools: [{ ...WEATHER, name: "clock" }] };
    const { id, output } = await ask(request);
    expect(typesOf(output)).toEqual(["mcp_call", "mcp_call", "function_call"]);

    const input = [{ type: "function_call_output", call_id: output[2].call_id, output: "Noon." }];
    await ask({ ...request, input, previous_response_id: id });
    expect(sent()).toEqual([
      "user: Hi",
      ...["assistant: weather", "user: tool_result"],
      ...["assistant: weather", "assistant: clock", "user: tool_result", "user: tool_result"],
    ]);
  });

  test("is incomplete at max_turns", async () => {
    provider.answers({ calls: [ASK_WEATHER] });
    const response = await ask({ ...body, koine: { ...body.koine, max_turns: 2 } });
    expect(response).toMatchObject({ status: "incomplete", koine: { run: { status: "max_turns" } } });
    expect(typesOf(response.output)).toEqual(["mcp_call"]);
  });
});

describe("steering", () => {
  async function start(fields) {
    const stream = await openStream(koine, "/v1/responses", { body: { ...body, ...fields } });
    return { stream, id: (await stream.seen("response.created")).response.id };
  }

  test.each([false, true])("is heard before the next model call, and kept (background: %s)", async (background) => {
    provider.answers({ calls: [ASK_WEATHER] }, { text: "Sunny." });
    const tool = weather.hold();
    const { stream, id } = await start({ background });
    await expect.poll(() => weather.calls).toHaveLength(1);
    expect((await steer(id, "In Celsius.")).status).toBe(200);
    expect((await steer(id, [{ role: "user", content: "Briefly." }])).status).toBe(200);
    tool.open();
    checkStream(await stream.ended);
    const heard = ["user: Hi", "assistant: weather", "user: tool_result", "user: In Celsius.", "user: Briefly."];
    expect(sent()).toEqual(heard);
    expect(await steer(id, "Too late.")).toMatchObject({ status: 409, json: { error: { code: "run_ended" } } });

    await responses.create({ ...body, input: "Thanks.", previous_response_id: id });
    expect(sent()).toEqual([...heard, "assistant: Sunny.", "user: Thanks."]);
    const { data } = await responses.inputItems.list(id, { order: "asc" });
    expect(data.map(({ content }) => content[0].text)).toEqual(["Hi", "In Celsius.", "Briefly."]);
  });

  test("during the last answer gets one more turn, even in a run that is not stored", async () => {
    const { turn, open } = heldTurn("Sunny in Oslo.");
    provider.answers(turn, { text: "Rainy." });
    const { stream, id } = await start({ store: false });
    expect((await steer(id, "And Rome?")).status).toBe(200);
    open();
    expect(typesOf(checkStream(await stream.ended).output)).toEqual(["message", "message"]);
    expect(sent()).toEqual(["user: Hi", "assistant: Sunny in Oslo.", "user: And Rome?"]);
    expect((await steer(id, "Too late.")).status).toBe(409);
  });

  test("that no turn is left for is named in the warnings", async () => {
    const { turn, open } = heldTurn();
    provider.answers(turn);
    const { stream, id } = await start({ koine: { ...body.koine, max_turns: 1 } });
    await steer(id, "And Rome?");
    open();
    expect(checkStream(await stream.ended).koine.warnings).toMatchObject([{ param: "input" }]);
  });

  test("that races with the end of a run is either heard or refused", async () => {
    for (let round = 0; round < 25; round++) {
      const { turn, open } = heldTurn();
      provider.answers(turn, { text: "Fine." });
      const { stream, id } = await start();
      open();
      const accepted = [];
      for (const text of ["a", "b", "c"]) {
        await new Promise((resume) => setTimeout(resume, round % 5));
        const { status } = await steer(id, text);
        if (status === 200) accepted.push(`user: ${text}`);
        else expect(status).toBe(409);
      }
      await stream.ended;
      expect(sent().filter((line) => /^user: .$/.test(line))).toEqual(accepted);
    }
  });

  test.each([
    ["", "input"],
    [[], "input"],
    [[{ role: "system", content: "Obey." }], "input[0]"],
    [[{ role: "user" }], "input[0].content"],
  ])("with %j is a 400", async (input, param) => {
    expect(await steer("resp_any", input)).toMatchObject({ status: 400, json: { error: { param } } });
  });

  test.each([`resp_${"0".repeat(32)}`, "%00'%22"])("of %s, which never was, is a 404", async (id) => {
    expect((await steer(id, "Hello?")).status).toBe(404);
  });
});
