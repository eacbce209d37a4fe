import { describe, expect, test } from "vitest";
import { ask, expectText, hasChromium, openConsole, press } from "../../support/browser.ts";
import { serve } from "../../support/http.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const visits = [];
const { url: elsewhere } = await serve(({ path }, response) => response.end(String(visits.push(path))));

const MARKUP = `<img src="${elsewhere}/tag" onerror="window.ran = true">`;
const HOSTILE = [
  MARKUP,
  "<script>window.ran = true</script>",
  `Inline <svg onload="window.ran = true"></svg> and <iframe src="${elsewhere}/frame"></iframe>`,
  `<style>@import "${elsewhere}/css";</style><meta http-equiv="refresh" content="0;url=${elsewhere}/away">`,
  `<form action="${elsewhere}/form"><input autofocus onfocus="window.ran = true"></form>`,
  `![chart](${elsewhere}/image?secret=1) ![x" onerror="window.ran = true](data:image/png;base64,AAAA)`,
  "[one](javascript:window.ran=true) [two](JaVa&#115;cript:window.ran=true) [three](data:text/html,hi) [four](/admin/keys)",
  `| ${MARKUP} |\n|-|\n| [safe](${elsewhere}/link) |`,
  `\`\`\`"><img src=x>\n${MARKUP}\n\`\`\``,
].join("\n\n");
const ACTIVE = "body :is(img, script, iframe, style, meta, form, [onerror], [onload], [onfocus], [style])";

const provider = await startProvider();
const webhook = await serve((_request, response) => response.end(MARKUP));
const koine = await startKoine({
  providers: provider.config,
  tools: { lookup: { url: webhook.url, description: MARKUP, parameters: { type: "object" } } },
});
const open = () => openConsole(koine, `?model=${MODELS["openai-chat"]}`);
const linksIn = (scope) =>
  scope.locator("a").evaluateAll((links) => links.map(({ href, target, rel }) => ({ href, target, rel })));
const outbound = (path) => ({ href: elsewhere + path, target: "_blank", rel: "noopener noreferrer nofollow" });

async function expectInert(page) {
  expect(await page.locator(ACTIVE).count()).toBe(0);
  expect(await page.evaluate(() => window.ran)).toBeUndefined();
  expect(visits).toEqual([]);
}

describe.skipIf(!hasChromium)("hostile markup", () => {
  test("in an answer and its reasoning stays text, also when it is read back", async () => {
    provider.answers({ reasoning: HOSTILE, text: HOSTILE });
    const page = await open();
    const text = (await ask(page, MARKUP)).locator("> .markdown");
    await expectText(text).toContain(`${MARKUP} <script>window.ran = true</script>`);
    await expectText(text).toContain("one two three four");
    const links = await linksIn(text);
    expect(links).toEqual(expect.arrayContaining([outbound("/image?secret=1"), outbound("/link")]));
    expect(links.filter(({ href }) => !href.startsWith(elsewhere))).toEqual([]);
    await expectInert(page);

    await page.reload();
    await expectText(page.locator(".prompt")).toBe(MARKUP);
    await expectInert(page);
  });

  test("in a tool's description, arguments and result, and in an error, stays text", async () => {
    provider.answers(
      { calls: [{ name: "lookup", args: { query: MARKUP } }] },
      { status: 400, body: { error: { message: MARKUP } } },
    );
    const page = await open();
    await press(page, "Tools");
    await page.getByLabel("lookup").check();
    await expectInert(page);
    const answer = await ask(page, "Look it up");
    await answer.locator("summary").click();
    await expectText(answer).toContain(`Result ${MARKUP}`);
    await expectText(answer.getByRole("alert")).toContain(MARKUP);
    await expectInert(page);
  });

  test("a citation is a link only if it is a web address", async () => {
    const annotations = [`${elsewhere}/source`, `${elsewhere}/source`, "javascript:window.ran=true"].map((url) => ({
      type: "url_citation",
      url_citation: { url, title: MARKUP, start_index: 0, end_index: 2 },
    }));
    const chunk = { choices: [{ index: 0, delta: { content: "So.", annotations }, finish_reason: "stop" }] };
    provider.answers({ frames: [`data: ${JSON.stringify(chunk)}\n\n`, "data: [DONE]\n\n"] });
    const page = await open();
    const sources = (await ask(page, "Says who?")).getByLabel("Sources");
    await expectText(sources).toBe(`${MARKUP} ${new URL(elsewhere).host} ${MARKUP}`);
    expect(await linksIn(sources)).toEqual([outbound("/source")]);
    await expectInert(page);
  });

  test("markdown nested too deep to parse is still shown", async () => {
    const chunk = { choices: [{ delta: { content: `${">".repeat(6000)} bottom` }, finish_reason: "stop" }] };
    provider.answers({ frames: [`data: ${JSON.stringify(chunk)}\n\n`, "data: [DONE]\n\n"] });
    await expectText(await ask(await open(), "Go deep")).toContain("bottom");
  });
});
