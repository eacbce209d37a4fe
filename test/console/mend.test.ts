import { marked } from "marked";
import { expect, test } from "vitest";
import { mend } from "../../console/markdown/mend.ts";

test.each([
  ["Some **bo", "Some **bo**"],
  ["Some **bold*", "Some **bold**"],
  ["Some **", "Some"],
  ["**a *b", "**a *b***"],
  ["~~gone _and", "~~gone _and_~~"],
  ["Call `run(**a", "Call `run(**a`"],
  ["See [the docs](https://exam", "See the docs"],
  ["A line\n-", "A line\n"],
  ["```js\na **b\n``", "```js\na **b\n"],
  ["| a | b", "| a | b\n|-|-|"],
  ["| a | b |\n|:--", "| a | b |\n|-|-|"],
])("completes %j", (cut, completed) => {
  expect(mend(cut)).toBe(completed);
});

test.each([
  "2*3 and 4 * 5",
  "snake_case_name",
  "* an item",
  "\\*plain",
  "```py\nx = a[0](**",
  "- a\n  ```\n  *b",
  "**(a)**, `b`.",
])("leaves %j alone", (text) => expect(mend(text)).toBe(text));

test("no mark shows as text, wherever an answer is cut", () => {
  const answer = [
    "## A *title*",
    "Some **bold and *nested* words**, ~~a slip~~, __more__ and `code`.",
    "- one **item**\n- two",
    "| Name | Size |\n|:-----|-----:|\n| **a** | `1` |",
    "```js\nlet a;\n```",
    "> The _end_.",
  ].join("\n\n");
  for (let length = 0; length <= answer.length; length++) {
    expect(marked.parse(mend(answer.slice(0, length))), answer.slice(0, length)).not.toMatch(/[*_~`|#]/);
  }
});
