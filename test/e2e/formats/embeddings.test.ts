import { describe, expect, test } from "vitest";
import { startKoine } from "../../support/koine.ts";
import { startProvider } from "../../support/provider.ts";

const vectorOf = (text) => [Number(text), 0.5];
const openai = ({ input }) => ({
  data: input.map((text, index) => ({ index, embedding: vectorOf(text) })).reverse(),
  usage: { prompt_tokens: 3 * input.length },
});

/** A model, its path, where `dimensions` goes, and its answer. It embeds the text "7" as [7, 0.5], for three tokens. */
const EMBEDDERS = [
  ["openai-chat:text-embedding-3-small", "/embeddings", '"dimensions":2', openai],
  ["openai-responses:text-embedding-3-small", "/embeddings", '"dimensions":2', openai],
  ["mistral:codestral-embed", "/embeddings", '"output_dimension":2', openai],
  [
    "gemini:gemini-embedding-001",
    "/models/gemini-embedding-001:batchEmbedContents",
    '"outputDimensionality":2',
    ({ requests }) => ({
      embeddings: requests.map(({ content }) => ({ values: vectorOf(content.parts[0].text) })),
      usageMetadata: { promptTokenCount: 3 * requests.length },
    }),
  ],
  [
    "vertex:gemini-embedding-001",
    "/publishers/google/models/gemini-embedding-001:predict",
    '"outputDimensionality":2',
    ({ instances }) => ({
      predictions: instances.map(({ content }) => ({
        embeddings: { values: vectorOf(content), statistics: { token_count: 3 } },
      })),
    }),
  ],
  [
    "bedrock:amazon.titan-embed-text-v2:0",
    "/model/amazon.titan-embed-text-v2%3A0/invoke",
    '"dimensions":2',
    ({ inputText }) => ({ embedding: vectorOf(inputText), inputTextTokenCount: 3 }),
  ],
  [
    "cohere:embed-v4.0",
    "/embed",
    '"output_dimension":2',
    ({ texts }) => ({
      embeddings: { float: texts.map(vectorOf) },
      meta: { billed_units: { input_tokens: 3 * texts.length } },
    }),
  ],
  [
    "ollama:nomic-embed-text",
    "/api/embed",
    '"dimensions":2',
    ({ input }) => ({ embeddings: input.map(vectorOf), prompt_eval_count: 3 * input.length }),
  ],
];

const provider = await startProvider();
const koine = await startKoine({
  providers: { ...provider.config, mistral: provider.entry("mistral"), vertex: provider.entry("vertex") },
  catalog: Object.fromEntries(EMBEDDERS.map(([model]) => [model, { price: { input: 1 } }])),
  routing: { retries: 0 },
});
const post = (body) => koine.call("/v1/embeddings", { body });

function answerBy(write) {
  provider.answers();
  provider.script = ({ body }) => ({ body: write(body) });
}

describe.each(EMBEDDERS)("%s", (model, path, dimensions, write) => {
  test.each([undefined, "float"])("gives the SDK every vector in order (encoding: %s)", async (encoding_format) => {
    answerBy(write);
    const input = Array.from({ length: 110 }, (_, index) => String(index));
    const { data, usage } = await koine.client.embeddings.create({ model, input, dimensions: 2, encoding_format });

    expect(data).toEqual(input.map((text, index) => ({ object: "embedding", index, embedding: vectorOf(text) })));
    expect(usage).toMatchObject({ prompt_tokens: 330, total_tokens: 330, cost: 0.00033 });
    expect(provider.requests[0]).toMatchObject({
      path: `/${model.split(":")[0]}${path}`,
      text: expect.stringContaining(dimensions),
    });
  });
});

test("Cohere on Bedrock takes a list, and its count is estimated", async () => {
  answerBy(({ texts }) => ({ embeddings: texts.map(vectorOf) }));
  const { json } = await post({ model: "bedrock:cohere.embed-english-v3", input: ["1", "2"] });
  expect(json).toMatchObject({ data: [{ embedding: [1, 0.5] }, { embedding: [2, 0.5] }], usage: { estimated: true } });
});

test("token ids go to OpenAI, and elsewhere get advice", async () => {
  answerBy(openai);
  expect((await post({ model: "openai-chat:text-embedding-3-small", input: [7] })).status).toBe(200);
  expect(provider.requests[0].body.input).toEqual([[7]]);
  const { status, json } = await post({ model: "cohere:embed-v4.0", input: [[7]] });
  expect([status, json.error.message]).toEqual([400, expect.stringContaining("check_embedding_ctx_length=False")]);
});

test("too few vectors are a failure, not a short answer", async () => {
  answerBy(() => openai({ input: ["1"] }));
  const { status, json } = await post({ model: "openai-chat:text-embedding-3-small", input: ["1", "2"] });
  expect([status, json.error.message]).toEqual([502, expect.stringContaining("1 vectors for 2 inputs")]);
});

test.each([
  [{ model: "anthropic:claude-haiku-4-5", input: "a" }, "model"],
  [{ model: "cohere:embed-v4.0", input: [] }, "input"],
  [{ model: "cohere:embed-v4.0", input: "a", encoding_format: "hex" }, "encoding_format"],
])("%j is a 400 that names %s", async (body, param) => {
  expect(await post(body)).toMatchObject({ status: 400, json: { error: { param } } });
});
