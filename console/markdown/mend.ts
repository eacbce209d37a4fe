const FENCE = /^[\s>]*(?:(?:[-*+]|\d+[.)])\s+)?(`{3,}(?!.*`)|~{3,})(.*)/;
/** The start of a list item, heading, rule or fence. Alone, a dash would make a heading of the line above. */
const BARE_MARKER = /^[\s>]*(?:[-*+=#`~_]+|\d+[.)])\s*$/;
const OPEN_LINK = /!?\[([^[\]]*)\]\([^()]*$/;
const MARKS = /\\.|`+|\*+|_+|~~/g;
const WORD = /[\p{L}\p{N}]/u;

/** Completes markdown that was cut off, so that it looks now as it will when the rest has come. */
export function mend(text: string): string {
  const lines = text.split("\n");
  const last = lines.pop() ?? "";
  if (isInFence(lines)) return [...lines, /^\s*[`~]+$/.test(last) ? "" : last].join("\n");
  if (FENCE.test(last)) return text;
  return completeTable([...lines, BARE_MARKER.test(last) ? "" : closeSpans(last)]).join("\n");
}

function isInFence(lines: string[]): boolean {
  let open = "";
  for (const line of lines) {
    const [, fence = "", info = ""] = FENCE.exec(line) ?? [];
    if (!open) open = fence;
    else if (fence.startsWith(open) && !info.trim()) open = "";
  }
  return open !== "";
}

/** A table is only a paragraph of pipes until the rule under its head is whole. */
function completeTable(lines: string[]): string[] {
  const end = lines.at(-1) ? lines.length : lines.length - 1;
  const start = lines.slice(0, end).findLastIndex((line) => !line.startsWith("|")) + 1;
  const [head, rule = "", ...rows] = lines.slice(start, end);
  if (!head || rows.length || /[^|:\s-]/.test(rule)) return lines;
  const columns = head.replace(/\|\s*$/, "").split(/(?<!\\)\|/).length - 1;
  return [...lines.slice(0, start), ...(columns ? [head, `|${"-|".repeat(columns)}`] : [])];
}

function closeSpans(line: string): string {
  // Marks at the very end may open or close. Without them, whatever is still open is closed below.
  const text = line.slice(0, line.split("").findLastIndex((char) => !"*_~` ".includes(char)) + 1);
  const isInCode = openMarks(text).at(-1)?.startsWith("`");
  const shown = isInCode ? text : text.replace(OPEN_LINK, "$1");
  return shown + openMarks(shown).reverse().join("");
}

function openMarks(text: string): string[] {
  const open: string[] = [];
  for (const { 0: run, index } of text.matchAll(MARKS)) {
    const before = text[index - 1] ?? " ";
    const after = text[index + run.length] ?? " ";
    const marks = run === "~~" ? [run] : [...run];
    if (open.at(-1)?.startsWith("`")) {
      if (run === open.at(-1)) open.pop();
    } else if (run.startsWith("`")) open.push(run);
    else if (run.startsWith("\\") || (run.startsWith("_") && WORD.test(before) && WORD.test(after))) continue;
    else if (before !== " " && open.at(-1) === marks[0] && (WORD.test(before) || !WORD.test(after))) {
      for (const mark of marks) if (open.at(-1) === mark) open.pop();
    } else if (after !== " " && !WORD.test(before)) open.push(...marks.slice(0, 3));
  }
  return open;
}
