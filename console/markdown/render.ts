import DOMPurify from "dompurify";
import { Marked, type Token } from "marked";
import { OUTBOUND, webUrl } from "./safe-url.ts";

const ALLOWED = {
  ALLOWED_TAGS:
    "a blockquote br code del em h1 h2 h3 h4 h5 h6 hr li ol p pre strong table tbody td th thead tr ul".split(" "),
  ALLOWED_ATTR: ["align", "href", "start"],
  ALLOW_ARIA_ATTR: false,
  ALLOW_DATA_ATTR: false,
};

const escapeHtml = (text: string) => text.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

const marked = new Marked({
  breaks: true,
  // With no tokenizer for it, a model's HTML is plain text.
  tokenizer: { html: () => undefined, tag: () => undefined },
  renderer: {
    // Loading an image would tell its host what the model put in the address.
    image: ({ href, text }) => `<a href="${escapeHtml(href)}">${escapeHtml(text ? `Image: ${text}` : "Image")}</a>`,
    checkbox: ({ checked }) => (checked ? "☑ " : "☐ "),
  },
});

export interface Blocks {
  blocks: Token[];
  /** The links that the text defines by reference. A late one changes an early block. */
  references: string;
}

export function splitBlocks(text: string): Blocks {
  try {
    const tokens = marked.lexer(text);
    const blocks = tokens.filter(({ type }) => type !== "space" && type !== "def");
    return { blocks, references: JSON.stringify(tokens.links) };
  } catch {
    // Nested deeper than the parser's stack.
    return { blocks: [{ type: "code", raw: text, text }], references: "" };
  }
}

export function renderBlock(block: Token): Node {
  try {
    const fragment = DOMPurify.sanitize(marked.parser([block]), { ...ALLOWED, RETURN_DOM_FRAGMENT: true });
    if (!fragment) return new Text(block.raw);
    for (const link of fragment.querySelectorAll("a")) {
      const url = webUrl(link.getAttribute("href") ?? "");
      if (url) Object.assign(link, OUTBOUND, { title: url.href, href: url.href });
      else link.replaceWith(...link.childNodes);
    }
    return fragment;
  } catch {
    return new Text(block.raw);
  }
}
