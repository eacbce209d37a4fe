import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { isInstalled } from "./installed.ts";
import { atEnd } from "./koine.ts";

export const hasChromium = isInstalled("chromium");

export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };

const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

let launched;

async function launch() {
  const places = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const browser = await chromium.launch({ executablePath: places.find(existsSync), args: OFFLINE });
  atEnd(() => browser.close());
  return browser;
}

/**
 * Opens the console in a new browser profile, and signs in if given a `key`. The test fails if the page ever asks
 * another origin for anything, breaks its content security policy, opens a prompt or throws.
 */
export async function openConsole(koine, suffix = "", { key, ...options } = {}) {
  launched ??= launch();
  const context = await (await launched).newContext({ permissions: ["clipboard-read", "clipboard-write"], ...options });
  const faults = [];
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  context.setDefaultTimeout(20_000);
  context.on("request", (request) => {
    if (new URL(request.url()).origin !== koine.url) faults.push(`a request to ${request.url()}`);
  });
  context.on("console", (line) => {
    if (line.text().includes("Content Security Policy")) faults.push(line.text());
  });
  context.on("weberror", (thrown) => faults.push(thrown.error().stack));
  context.on("dialog", (dialog) => faults.push(`a prompt: ${dialog.message()}`) && dialog.dismiss());

  const page = await context.newPage();
  await page.goto(`${koine.url}/console${suffix}`);
  if (key) await signIn(page, key);
  return page;
}

export async function signIn(page, key) {
  await page.getByLabel("API key").fill(key);
  await press(page, "Continue");
}

export function press(scope, name) {
  return scope.getByRole("button", { name, exact: true }).click();
}

/** The names are matched loosely, so this fails if any other control's name holds them. */
export async function send(page, prompt) {
  await page.getByLabel("Message").fill(prompt);
  await page.getByRole("button", { name: "Send" }).click();
}

/** Sends a prompt, waits until every answer to it has ended, and gives those answers. */
export async function ask(page, prompt) {
  await page.getByLabel("Message").waitFor();
  const turn = page.locator(".turn").nth(await page.locator(".turn").count());
  await send(page, prompt);
  await turn.waitFor();
  await page.getByRole("button", { name: "Send" }).waitFor();
  return turn.getByRole("article");
}

/** An expectation about an element's visible text, on one line, that waits until it holds. */
export function expectText(locator) {
  return expect.poll(async () => (await locator.innerText()).replace(/\s+/g, " ").trim());
}

/** Presses the open dialog's Copy button, and gives what that put on the clipboard. */
export async function copyFromDialog(page) {
  const read = () => page.evaluate(() => navigator.clipboard.readText());
  await page.evaluate(() => navigator.clipboard.writeText(""));
  await press(page.getByRole("dialog"), "Copy");
  await expect.poll(read).not.toBe("");
  return read();
}
