# yaml-language-server: $schema=../koine.schema.json
#
# An agent behind a model name. A client asks for "support", and Koine runs the tools until the model has an answer.

providers:
  anthropic:
    api_key: ${ANTHROPIC_API_KEY}
    # Every turn sends the history again, so the cache saves most of the cost.
    cache: auto

tools:
  # Koine posts each call to the URL, signed as Standard Webhooks specifies. The body of the answer is the result.
  find_order:
    url: https://shop.example.com/tools/find-order
    description: Look up an order by its number.
    parameters:
      type: object
      properties: { number: { type: string } }
      required: [number]
    secret: ${WEBHOOK_SECRET}
    # A look-up is safe to repeat.
    retries: 2
  refund:
    url: https://shop.example.com/tools/refund
    description: Refund an order.
    parameters:
      type: object
      properties: { number: { type: string }, reason: { type: string } }
      required: [number, reason]
    secret: ${WEBHOOK_SECRET}
    # It runs alone, and is undone here if the run fails later.
    concurrent: false
    compensate_url: https://shop.example.com/tools/undo-refund

mcp:
  # The model sees this server's search tool as docs__search.
  docs:
    url: https://docs.example.com/mcp
    allow: [search]

hooks:
  # Asked before each tool call. It can let the call through, edit it, block it or halt the run.
  - on: [before_tool_call]
    url: https://shop.example.com/policy
    secret: ${WEBHOOK_SECRET}

models:
  support:
    targets: ["anthropic:claude-sonnet-4-6"]
    defaults:
      koine:
        tools: [find_order, refund, docs]
        # A client can lower these, and cannot raise them.
        max_turns: 8
        max_cost_usd: 0.5
