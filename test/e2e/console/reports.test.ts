import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openStore } from "../../../src/store/open.ts";
import { emptyTotals } from "../../../src/store/store.ts";
import { expectText, hasChromium, openConsole, press } from "../../support/browser.ts";
import { freePort } from "../../support/http.ts";
import { startKoine, tempFolder } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const CLAUDE = MODELS.anthropic;
const GPT = MODELS["openai-chat"];
const key = "the-secret-of-the-admin";

/** A store in which the key "batch" spent $4 ten days ago. */
async function storeWithHistory() {
  const address = `file:${join(tempFolder(), "koine.db")}`;
  const store = await openStore(address);
  const day = new Date(Date.now() - 10 * 86_400_000).toISOString().slice(0, 10);
  const totals = { ...emptyTotals(), requests: 2, input_tokens: 2_000_000, nano_usd: 4e9 };
  await store.apply({ id: "history", usage: [{ day, keyId: "old", keyName: "batch", model: GPT, totals }] });
  await store.close();
  return address;
}

const provider = await startProvider();
const nowhere = `http://127.0.0.1:${await freePort()}`;
const koine = await startKoine(
  {
    providers: provider.config,
    store: await storeWithHistory(),
    models: { smart: { targets: [GPT, CLAUDE] } },
    catalog: { [CLAUDE]: { price: { input: 2, output: 0 } } },
    routing: { retries: 0, breaker: { failures: 1, cooldown_ms: 600_000 } },
    keys: [{ name: "ops", key, admin: true, tools: ["*"] }],
    tools: { weather: { url: nowhere, description: "Current weather", parameters: { type: "object" } } },
    mcp: { docs: { url: nowhere } },
  },
  { key },
);
const chat = (model) => koine.client.chat.completions.create({ model, messages: [{ role: "user", content: "Hi" }] });
const panel = (page, name) => page.getByRole("region", { name, exact: true });

describe.skipIf(!hasChromium)("the console's reports", () => {
  test("usage is charted by day, by model and by key", async () => {
    provider.answers({ text: "Hi.", usage: { input: 500_000, output: 0 } });
    await chat(CLAUDE);
    const page = await openConsole(koine, "#usage", { key });
    await expectText(page.locator(".figures")).toMatch(/Total spend \$5\.00 .* Requests 3 .* Input tokens 2\.5M/);
    await expectText(panel(page, "By model")).toContain(`${GPT} 2 2M $4.00 ${CLAUDE} 1 500K $1.00`);
    await expectText(panel(page, "By key")).toContain("batch 2 2M $4.00 ops 1 500K $1.00");

    const spend = panel(page, "Spend");
    const [earlier, later] = await Promise.all((await spend.locator(".bar").all()).map((bar) => bar.boundingBox()));
    expect(earlier.height / later.height).toBeCloseTo(4, 1);
    expect(earlier.x).toBeLessThan(later.x);

    await page.getByRole("radio", { name: "By key" }).check();
    await page.mouse.move(earlier.x + earlier.width / 2, earlier.y + earlier.height / 2);
    await expectText(spend.locator(".readout")).toContain("batch $4.00 ops $0.00");
    await spend.getByRole("slider").press("ArrowRight");
    await expectText(spend.locator(".readout")).toContain("batch $0.00 ops $0.00");

    await page.getByRole("radio", { name: "7 days" }).check();
    await expectText(page.locator(".figures")).toContain("Total spend $1.00");
    const [file] = await Promise.all([page.waitForEvent("download"), press(page, "CSV")]);
    expect(
      readFileSync(await file.path(), "utf8")
        .trim()
        .split("\r\n"),
    ).toEqual([expect.stringMatching(/^day,key/), expect.stringContaining(CLAUDE)]);
  });

  test("status lists aliases and tools, and follows a breaker as it opens", async () => {
    const page = await openConsole(koine, "#status", { key });
    const target = page.getByRole("row", { name: GPT });
    await expectText(target).toContain("Closed");
    await expectText(panel(page, "Aliases")).toContain(`smart fallback ${GPT} → ${CLAUDE}`);
    await expectText(panel(page, "Tools")).toBe("Tools weather webhook Current weather docs MCP Does not answer");

    provider.answers({ status: 500 });
    await expect(chat(GPT)).rejects.toThrow();
    await expectText(target).toMatch(/Open Skipped for another \d+ min · 1 failure/);
    await expectText(page.locator(".figures")).toContain("Degraded 1 breaker open");
  });

  test("a page says when it has nothing to show, and when Koine is gone", async () => {
    const idle = await startKoine({ providers: { fake: {} } });
    const page = await openConsole(idle, "#usage");
    await page.getByText("No requests in the last 30 days").waitFor();
    await idle.stop();
    await page.getByRole("link", { name: "Status" }).click();
    await expectText(page.getByRole("main")).toContain("The connection to Koine failed");
  });
});
