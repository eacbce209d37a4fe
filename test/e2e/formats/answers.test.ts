import { describe, expect, test } from "vitest";
import { startKoine } from "../support/koine.ts";
import { FORMATS, MODELS, startProvider } from "../support/provider.ts";

const provider = await startProvider();
const { client } = await startKoine({ providers: provider.config });

const messages = [{ role: "user", content: "Weather in Tromsø?" }];
const tools = [{ type: "function", function: { name: "weather", parameters: { type: "object" } } }];

describe.each(FORMATS)("%s", (format) => {
  test.each([false, true])("gives the official SDK text, calls and usage (stream: %s)", async (stream) => {
    provider.answers({
      text: "Looking… 🌦",
      calls: [{ name: "weather", args: { city: "Tromsø" } }],
      usage: { input: 31, output: 7 },
    });
    const request = { model: MODELS[format], messages, tools };
    const { choices, usage } = await (stream
      ? client.chat.completions.stream({ ...request, stream_options: { include_usage: true } }).finalChatCompletion()
      : client.chat.completions.create(request));

    expect(provider.requests).toMatchObject([{ format, stream }]);
    expect(choices).toMatchObject([
      {
        finish_reason: "tool_calls",
        message: {
          content: "Looking… 🌦",
          tool_calls: [{ function: { name: "weather", arguments: '{"city":"Tromsø"}' } }],
        },
      },
    ]);
    expect(usage).toMatchObject({ prompt_tokens: 31, completion_tokens: 7, total_tokens: 38 });
  });
});
