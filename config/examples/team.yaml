# yaml-language-server: $schema=../koine.schema.json
#
# A gateway for a team. The provider keys stay here, and each app gets a Koine key with its own limits.

server:
  # Koine listens beyond loopback only if it has keys. It speaks plain HTTP: put a proxy with TLS in front.
  host: 0.0.0.0
  port: ${PORT:-4000}

providers:
  anthropic:
    api_key: ${ANTHROPIC_API_KEY}
    # Mark long prompts for Claude's cache. OpenAI's clients never do it themselves.
    cache: auto
  openai:
    # A pool. The keys take turns, and one that is limited or refused rests.
    api_key: ["${OPENAI_KEY_A}", "${OPENAI_KEY_B}"]
  google:
    # A secret can come from a file, as Docker and Kubernetes provide them.
    api_key: ${file:/run/secrets/gemini}
  # Any server that speaks OpenAI's Chat API, such as vLLM.
  inhouse:
    type: openai-compatible
    base_url: ${INHOUSE_URL:-http://127.0.0.1:8000/v1}

models:
  # The second target is tried when the first fails.
  smart:
    targets: ["anthropic:claude-sonnet-4-6", "openai:gpt-5.4"]
    # Request fields that apply unless the client sends its own.
    defaults: { max_tokens: 4096 }
  # Three conversations in four go to the first target.
  fast:
    strategy: balance
    targets:
      - { target: "google:gemini-3-flash-preview", weight: 3 }
      - { target: "openai:gpt-5-mini", weight: 1 }

catalog:
  # A key with a budget can call only models whose price is known. USD per million tokens.
  "inhouse:qwen3-32b":
    price: { input: 0.1, output: 0.3 }
    context_window: 32768
    max_output_tokens: 8192

# More can be made while Koine runs: koine keys create NAME --budget 20
keys:
  - name: admin
    key: ${ADMIN_KEY}
    admin: true
  - name: support-bot
    key: ${SUPPORT_BOT_KEY}
    models: [smart, fast, "inhouse:*"]
    rpm: 600
    max_concurrent: 50
    budget: { usd: 200, period: month }

# Lets Prometheus read /metrics without an admin key.
metrics:
  token: ${METRICS_TOKEN}

# How long the Responses API keeps conversations. 0 stores none.
responses:
  retention_days: 7
