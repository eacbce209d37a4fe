import { createRequire } from "node:module";

export const { version: VERSION } = createRequire(import.meta.url)("koine-gateway/package.json") as { version: string };
