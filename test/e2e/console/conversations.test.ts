import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { ask, copyFromDialog, expectText, hasChromium, openConsole, PHONE, press } from "../../support/browser.ts";
import { startKoine } from "../../support/koine.ts";
import { MODELS, startProvider } from "../../support/provider.ts";

const key = "the-secret-of-the-admin";
const provider = await startProvider();
const koine = await startKoine({
  providers: { ...provider.config, fake: {} },
  keys: [{ name: "ops", key, admin: true }],
});

const kept = (page) => page.getByLabel("Kept conversations").getByRole("listitem");
const expectTitles = (page) => expect.poll(() => kept(page).getByRole("link").allInnerTexts());

async function beginAnother(page) {
  await page.getByRole("link", { name: "New conversation" }).click();
  await page.getByRole("log").waitFor({ state: "detached" });
}

describe.skipIf(!hasChromium)("conversations", () => {
  test("are titled, outlive a reload, and can be renamed and deleted", async () => {
    const page = await openConsole(koine, "", { key });
    await ask(page, "Send a message to Ada");
    await beginAnother(page);
    await ask(page, "The second");
    await page.reload();
    await expectText(page.getByRole("article")).toContain("The second");
    await expectTitles(page).toEqual(["The second", "Send a message to Ada"]);

    const older = kept(page).last();
    await older.getByRole("link").click();
    await expectText(page.getByRole("article")).toContain("Send a message to Ada");
    await press(older, "Rename");
    await page.getByLabel("Title").fill("Ada");
    await page.keyboard.press("Enter");
    await kept(page).first().hover();
    await press(kept(page).first(), "Delete");
    await press(page.getByRole("dialog"), "Delete");
    await page.reload();
    await expectTitles(page).toEqual(["Ada"]);
  });

  test("of two tabs are both kept", async () => {
    const page = await openConsole(koine);
    await page.getByLabel("Remember on this device").check();
    await page.getByLabel("API key").fill(key);
    await page.keyboard.press("Enter");
    await page.getByLabel("Message").waitFor();
    const other = await page.context().newPage();
    await other.goto(`${koine.url}/console`);
    await ask(page, "Here");
    await ask(other, "There");
    for (const tab of [page, other]) await expectTitles(tab).toEqual(["There", "Here"]);
  });

  test("go on, with a warning, when the browser's storage is damaged and full", async () => {
    const page = await openConsole(koine, "", { key });
    await page.getByLabel("Message").waitFor();
    await page.evaluate(() => {
      localStorage.setItem("koine.conversation.1", "{");
      for (let size = 2 ** 23; size >= 1; size /= 2) {
        try {
          localStorage.setItem(`filler-${size}`, "x".repeat(size));
        } catch {}
      }
    });
    await page.reload();
    await expectText(await ask(page, "Still here")).toContain("Still here");
    await expectText(page.getByRole("note")).toContain("storage is full");
  });

  test("can be copied as curl or code that repeats the request, and holds no key", async () => {
    const page = await openConsole(koine, `?model=${MODELS["openai-chat"]}`, { key });
    await ask(page, "First");
    await press(await ask(page, 'It\'s "$HOME" and `pwd` \\n\nnaïve 🌦'), "Copy as curl or code");
    const { messages } = provider.requests.at(-1).body;
    const copy = async (language) => {
      await page.getByRole("radio", { name: language }).check();
      return copyFromDialog(page);
    };
    expect(await copy("Python")).toContain(`"content": ${JSON.stringify(messages[2].content)}`);

    const runners = { curl: ["sh", "-c"], JavaScript: [process.execPath, "--input-type=module", "-e"] };
    for (const [language, [program, ...flags]] of Object.entries(runners)) {
      provider.answers({ text: "Once more." });
      const snippet = await copy(language);
      const env = { PATH: process.env.PATH, KOINE_API_KEY: key };
      expect(snippet).not.toContain(key);
      expect((await promisify(execFile)(program, [...flags, snippet], { env })).stdout).toContain("Once more.");
      expect(provider.requests[0].body.messages).toEqual(messages);
    }
  });
});

describe.skipIf(!hasChromium)("the frame", () => {
  test("follows the system's theme until the user chooses one", async () => {
    const page = await openConsole(koine, "", { colorScheme: "dark" });
    const expectRed = () =>
      expect.poll(() => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor))));
    await expectRed().toBeLessThan(50);
    await press(page, "Use the light theme");
    await page.reload();
    await expectRed().toBeGreaterThan(200);
  });

  test("fits a phone on every page", async () => {
    const page = await openConsole(koine, "?model=fake:echo&model=fake:echo", { key, ...PHONE });
    const expectToFit = async () => {
      const wide = (parts) => parts.filter((part) => part.scrollWidth > part.clientWidth).map((part) => part.className);
      expect(await page.locator("html, .masthead, main, .transcript").evaluateAll(wide)).toEqual([]);
    };
    await ask(page, `${"long".repeat(60)}\n\n    ${"code ".repeat(60)}`);
    await expectToFit();
    await press(page, "Conversations");
    await beginAnother(page);
    for (const name of ["Usage", "Keys", "Status"]) {
      await page.getByRole("link", { name }).click();
      await page.getByRole("heading", { name, exact: true }).waitFor();
      await page.getByRole("table").first().waitFor();
      await expectToFit();
    }
  });
});
