import { readFileSync } from "node:fs";

/** Reads a text file as editors on any system save it: UTF-8 or UTF-16, with or without a BOM, with any line ends. */
export function readText(path: string): string {
  const bytes = readFileSync(path);
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
  const broken = text.split("\n").findIndex((line) => line.includes("\ufffd") || line.includes("\0"));
  // Guessing a legacy code page could silently change a key or a prompt.
  if (broken >= 0) throw new Error(`line ${broken + 1} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
  return text;
}

function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}
