# yaml-language-server: $schema=../koine.schema.json
#
# One person on one machine: two providers, and one name that falls back from the first to the second.
# With no keys, Koine serves only this machine. Try it: koine serve --config config/examples/minimal.yaml

providers:
  # A provider's name is its type, unless `type` says otherwise.
  anthropic:
    api_key: ${ANTHROPIC_API_KEY}
  openai:
    api_key: ${OPENAI_API_KEY}
  # Offline and free: fake:echo repeats what it is told.
  fake:

models:
  # Clients can now ask for "smart", as well as for any provider:model.
  smart:
    targets: ["anthropic:claude-sonnet-4-6", "openai:gpt-5.4"]
