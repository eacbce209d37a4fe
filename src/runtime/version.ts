import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

const manifest = createRequire(import.meta.url).resolve("koine-gateway/package.json");

/** Found by the package's name, since this code runs from the bundle and from source alike. */
export const PACKAGE_ROOT = new URL(".", pathToFileURL(manifest));

export const { version: VERSION } = JSON.parse(readFileSync(manifest, "utf8")) as { version: string };

export const USER_AGENT = `koine/${VERSION}`;
