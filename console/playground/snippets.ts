import type { ChatRequest } from "./conversation.ts";

const pretty = (value: unknown) => JSON.stringify(value, null, 2);
const shellQuoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;

/** The same request for a terminal or a program. The key comes from the environment, so a snippet is safe to share. */
export const SNIPPETS = {
  curl: (request, baseUrl) => `curl ${shellQuoted(`${baseUrl}/chat/completions`)} \\
  -H "Authorization: Bearer $KOINE_API_KEY" \\
  -H "Content-Type: application/json" \\
  -d ${shellQuoted(pretty(request))}`,

  Python({ koine, ...fields }, baseUrl) {
    // A request holds only strings, numbers, lists and objects, whose JSON is also Python.
    const lines = Object.entries({ ...fields, ...(koine && { extra_body: { koine } }) }).map(([name, value]) =>
      `${name}=${JSON.stringify(value, null, 4)},`.replaceAll("\n", "\n    "),
    );
    return `import os
from openai import OpenAI

client = OpenAI(
    base_url=${pretty(baseUrl)},
    api_key=os.environ.get("KOINE_API_KEY", "none"),
)

completion = client.chat.completions.create(
    ${lines.join("\n    ")}
)
print(completion.choices[0].message.content)`;
  },

  JavaScript: (request, baseUrl) => `import OpenAI from "openai";

const client = new OpenAI({
  baseURL: ${pretty(baseUrl)},
  apiKey: process.env.KOINE_API_KEY ?? "none",
});

const completion = await client.chat.completions.create(${pretty(request)});
console.log(completion.choices[0].message.content);`,
} satisfies Record<string, (request: ChatRequest, baseUrl: string) => string>;

export type Language = keyof typeof SNIPPETS;
