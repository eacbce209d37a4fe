# yaml-language-server: $schema=../koine.schema.json
#
# What each replica in compose.yml runs. Koine reloads this file when it changes.
# With no providers section, every provider whose usual variable is set is on. KOINE_API_KEY is the admin key.

# Keys, limits, budgets, usage and conversations are shared through the store.
store: ${REDIS_URL}

server:
  # After SIGTERM, open streams get this long to finish. Keep stop_grace_period above it.
  drain_ms: 30000
