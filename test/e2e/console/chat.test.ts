import { describe, expect, test } from "vitest";
import { ask, expectText, hasChromium, openConsole, press, send } from "../../support/browser.ts";
import { gate, serve } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const CLAUDE = MODELS.anthropic;
const GPT = MODELS["openai-chat"];

const provider = await startProvider();
const tool = { answer: (response) => response.end() };
const webhook = await serve((_request, response) => tool.answer(response));
const koine = await startKoine({
  providers: { ...provider.config, fake: {} },
  routing: { retries: 0 },
  catalog: { [CLAUDE]: { price: { input: 3, output: 15 } }, [GPT]: { price: { input: 2, output: 8 } } },
  tools: { weather: { url: webhook.url, description: "Current weather", parameters: { type: "object" } } },
});

/** Streams each text when the test says so, and ends after the last. */
function answerInSteps(...deltas) {
  const gates = deltas.map(() => gate());
  const frame = (delta, finish_reason) => `data: ${JSON.stringify({ choices: [{ delta, finish_reason }] })}\n\n`;
  provider.answers({
    async respond(response) {
      response.writeHead(200, { "content-type": "text/event-stream" });
      for (const [index, delta] of deltas.entries()) {
        response.write(frame(delta));
        await gates[index].opened;
      }
      response.end(`${frame({}, "stop")}data: [DONE]\n\n`);
    },
  });
  const waiting = [...gates];
  return () => waiting.shift().open();
}

describe.skipIf(!hasChromium)("the playground", () => {
  test("answers a newcomer at once, by keyboard alone", async () => {
    const page = await openConsole(koine);
    await page.getByLabel("Message").waitFor();
    await page.keyboard.type("Hello");
    await page.keyboard.press("Shift+Enter");
    await page.keyboard.type("there");
    await page.keyboard.press("Enter");
    await expectText(page.getByRole("article")).toMatch(/^fake:echo Hello there \$0\.00 \d+ tokens in 2 out/);
  });

  test("streams well-formed markdown, and redraws only the last block", async () => {
    const next = answerInSteps(
      { content: "# Title\n\nSome **bo" },
      { content: "ld** text\n\n```js\nlet a" },
      { content: ";\n```" },
    );
    const page = await openConsole(koine, `?model=${GPT}`);
    await send(page, "Go");
    await expectText(page.locator(".markdown strong")).toBe("bo");
    const title = await page.locator(".markdown h1").elementHandle();

    next();
    await expectText(page.locator(".markdown pre")).toBe("let a");
    const bold = await page.locator(".markdown strong").elementHandle();
    next();
    next();
    await page.getByText("to first token").waitFor();
    await expectText(page.locator(".markdown")).toBe("Title Some bold text js let a;");
    for (const node of [title, bold]) expect(await node.evaluate(({ isConnected }) => isConnected)).toBe(true);
  });

  test("shows reasoning while it comes, then folds it", async () => {
    const next = answerInSteps({ reasoning_content: "Let me think." }, { content: "Four." });
    const page = await openConsole(koine, `?model=${GPT}`);
    await send(page, "2 + 2?");
    await page.getByText("Let me think.").waitFor();
    next();
    await page.getByText("Let me think.").waitFor({ state: "hidden" });
    await page.getByText("Reasoning", { exact: true }).click();
    next();
    await expectText(page.getByRole("article")).toMatch(/Let me think\. Four\..*first token/);
  });

  test("Stop ends the provider's call, and keeps what came", async () => {
    answerInSteps({ content: "Once upon" });
    const page = await openConsole(koine, `?model=${GPT}`);
    await send(page, "A story");
    await page.getByText("Once upon").waitFor();
    await press(page, "Stop");
    await expect.poll(() => provider.requests[0].aborted).toBe(true);
    await expectText(page.getByRole("article")).toContain("Stopped Once upon");
  });

  test("compares two providers side by side, each with its own cost and history", async () => {
    provider.answers();
    provider.script = ({ name }) => ({ text: `From ${name}.`, usage: { input: 1000, output: 100 } });
    const page = await openConsole(koine, `?model=${CLAUDE}`);
    await press(page, "Compare");
    await page.keyboard.type("chat gpt-4.1");
    await page.getByRole("option", { name: `${GPT} $2 in, $8 out` }).click();

    const [left, right] = await (await ask(page, "Who are you?")).all();
    await expectText(left).toMatch(/From anthropic\. \$0\.0045 1,000 tokens in 100 out [\d.]+ m?s to first token/);
    await expectText(right).toContain("From openai-chat. $0.0028");
    expect((await left.boundingBox()).y).toBe((await right.boundingBox()).y);

    await ask(page, "Sure?");
    const remembered = provider.requests.slice(2).map(({ name, text }) => [name, text.match(/From [\w-]+/g)]);
    expect(Object.fromEntries(remembered)).toEqual({
      anthropic: ["From anthropic"],
      "openai-chat": ["From openai-chat"],
    });
  });

  test("takes any typed model, and does not call an unknown price free", async () => {
    provider.answers({ text: "Hi." });
    const page = await openConsole(koine);
    await page.getByLabel("Model").fill("anthropic:my-own-model");
    await expectText(await ask(page, "Hello")).toContain("Hi. price unknown");
    expect(provider.requests[0].body.model).toBe("my-own-model");
  });

  test("shows a tool while it runs, then its arguments, result and time", async () => {
    const slow = gate();
    tool.answer = (response) => slow.opened.then(() => response.end("Snow, -7"));
    provider.answers({ calls: [{ name: "weather", args: { city: "Oslo" } }] }, { text: "Take a coat." });
    const page = await openConsole(koine, `?model=${CLAUDE}`);
    await press(page, "Tools");
    await page.getByLabel("weather").check();
    await send(page, "Weather?");

    const badge = page.locator("details", { hasText: "weather" });
    await expectText(badge).toBe('weather {"city":"Oslo"} running…');
    slow.open();
    await page.getByText("Take a coat.").waitFor();
    await badge.click();
    await expectText(badge).toMatch(/[\d.]+ m?s Arguments \{ "city": "Oslo" \} Result Snow, -7$/);

    tool.answer = (response) => response.writeHead(500).end();
    provider.answers({ calls: [{ name: "weather" }] }, { text: "No idea." });
    await expectText(await ask(page, "And now?")).toMatch(/weather \{\} failed .* No idea\./);
  });

  test("sends the settings, and shows warnings and an early end", async () => {
    provider.answers({ text: "Cut", finish: "length" });
    const page = await openConsole(koine, `?model=${GPT}`);
    await press(page, "Settings");
    await page.getByLabel("System prompt").fill("Be brief.");
    await page.getByLabel("Temperature").fill("0");
    await page.getByLabel("Reasoning").selectOption("low");
    await page.keyboard.press("Escape");

    await expectText(await ask(page, "Hello")).toMatch(/Cut reasoning_effort .* reached its limit of tokens/);
    expect(provider.requests[0].body).toMatchObject({ temperature: 0, messages: [{ content: "Be brief." }, {}] });
  });

  test.each([
    ["a refusal", { status: 400 }, /Scripted 400/],
    ["a stream that is cut off", { text: "Half of it", cutAfter: 1 }, /Half/],
  ])("shows %s as an error, and can ask again", async (_name, failure, shown) => {
    provider.answers(failure, { text: "Better now." });
    const page = await openConsole(koine, `?model=${GPT}`);
    const answer = await ask(page, "Hello");
    await answer.getByRole("alert").waitFor();
    await expectText(answer).toMatch(shown);
    await press(answer, "Ask again");
    await expectText(answer).toContain(`${GPT} Better now. $`);
  });

  test("an answer streams on while another page is open", async () => {
    const next = answerInSteps({ content: "Begun" }, { content: " and ended." });
    const page = await openConsole(koine, `?model=${GPT}`);
    await send(page, "Go");
    await page.getByText("Begun").waitFor();
    await page.getByRole("link", { name: "Status" }).click();
    next();
    next();
    await page.getByRole("link", { name: "Playground" }).click();
    await expectText(page.getByRole("article")).toMatch(/Begun and ended\..*first token/);
  });
});
