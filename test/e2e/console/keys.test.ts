import { describe, expect, test } from "vitest";
import {
  ask,
  copyFromDialog,
  expectText,
  hasChromium,
  openConsole,
  press,
  send,
  signIn,
} from "../../support/browser.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const key = "the-secret-of-the-admin";
const model = MODELS.anthropic;
const provider = await startProvider(() => ({ text: "Hi.", usage: { input: 500_000, output: 0 } }));
const koine = await startKoine(
  {
    providers: { ...provider.config, fake: {} },
    catalog: { [model]: { price: { input: 3, output: 15 } } },
    keys: [{ name: "ops", key, admin: true }],
  },
  { key },
);
const createKey = async (name) => (await koine.call("/admin/keys", { body: { name } })).json.key;

describe.skipIf(!hasChromium)("keys in the console", () => {
  test("it asks for a key, refuses a wrong one, keeps a right one for the tab, and forgets it", async () => {
    const page = await openConsole(koine);
    await signIn(page, "wrong");
    await expectText(page.getByRole("alert")).toContain("not valid");
    await signIn(page, "“quoted”");
    await expectText(page.getByRole("alert")).toContain("a character that no key has");
    await signIn(page, ` ${key} `);
    await page.getByLabel("Message").waitFor();
    await page.reload();
    await expectText(await ask(page, "Let in")).toContain("Let in");
    expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain(key);

    await press(page, "Sign out");
    await page.reload();
    await page.getByLabel("API key").waitFor();
  });

  test("a key that is not an admin's is told why a page is closed, and can be swapped", async () => {
    const page = await openConsole(koine, "", { key: await createKey("plain") });
    for (const name of ["Usage", "Status", "Keys"]) {
      await page.getByRole("link", { name }).click();
      await expectText(page.getByRole("main")).toMatch(new RegExp(`^${name} .* they take an admin key`));
    }
    await press(page, "Use another key");
    await signIn(page, key);
    await page.getByRole("row", { name: "plain" }).waitFor();
  });

  test("it asks again when its key is revoked", async () => {
    const page = await openConsole(koine, "", { key: await createKey("brief") });
    await ask(page, "Before");
    await koine.call("/admin/keys/brief", { method: "DELETE" });
    await send(page, "After");
    await page.getByText("no longer accepts the key").waitFor();
  });

  test("a created key works, shows what is left of its budget, and can be revoked", async () => {
    const name = "team/a <b>#1";
    const page = await openConsole(koine, "#keys", { key });
    await press(page, "New key");
    await page.getByLabel("Name").fill("ops");
    await press(page, "Create key");
    await expectText(page.getByRole("alert")).toContain("exists already");
    await page.getByLabel("Name").fill(name);
    await page.getByLabel("Budget in USD").fill("10");
    await page.getByLabel("Period").selectOption("total");
    await page.getByLabel("Models").fill("anthropic:*, fake:echo");
    await page.getByLabel("Requests/min").fill("60");
    await press(page, "Create key");
    const secret = await copyFromDialog(page);
    const chat = () =>
      koine.call("/v1/chat/completions", { key: secret, body: { model, messages: [{ role: "user", content: "Hi" }] } });
    expect((await chat()).status).toBe(200);

    await page.reload();
    const row = page.getByRole("row", { name });
    await expectText(row).toContain(
      "anthropic:*, fake:echo No tools · 60 requests/min $8.50 left of $10.00 $1.50 spent in all",
    );
    await press(row, "Revoke");
    await press(page, "Revoke key");
    await row.waitFor({ state: "detached" });
    expect((await chat()).status).toBe(401);
  });

  test("creating the first key does not lock the user out", async () => {
    const keyless = await startKoine({ providers: { fake: {} } });
    const page = await openConsole(keyless, "#keys");
    await press(page, "New key");
    await page.getByLabel("Name").fill("me");
    await page.keyboard.press("Enter");
    await page.getByText(/^sk-koine-/).waitFor();
    await press(page, "Done");
    expect((await keyless.call("/v1/models", { key: null })).status).toBe(401);

    const later = await page.context().newPage();
    await later.goto(`${keyless.url}/console#keys`);
    await press(later.getByRole("row", { name: "me Admin" }), "Revoke");
    await expectText(later.getByRole("dialog")).toContain("the last admin key");
  });
});
