# Two Koine replicas, on ports 4000 and 4001, that share keys, limits and budgets through Redis.
# Write the secrets and your provider keys to config/.env, then start it:
#
#   printf 'KOINE_API_KEY=%s\nREDIS_PASSWORD=%s\n' $(openssl rand -hex 24) $(openssl rand -hex 24) > config/.env
#   echo 'ANTHROPIC_API_KEY=...' >> config/.env
#   docker compose -f config/compose.yml up --build
name: koine

x-replica: &replica
  build: ..
  env_file: .env
  environment:
    KOINE_CONFIG: /etc/koine/replicas.yaml
    KOINE_API_KEY: ${KOINE_API_KEY:?set the admin key in config/.env}
    REDIS_URL: redis://:${REDIS_PASSWORD:?set the password of Redis in config/.env}@redis:6379
  volumes:
    # The folder, not the file: a file mount does not show an editor's changes, so Koine would never reload.
    - ./examples:/etc/koine:ro
  depends_on:
    redis:
      condition: service_healthy
  # Longer than server.drain_ms, so that open streams can finish.
  stop_grace_period: 45s
  restart: unless-stopped

services:
  # The ports are on loopback, for a proxy on this host that adds TLS and balances them.
  koine-1:
    <<: *replica
    ports: ["127.0.0.1:4000:4000"]
  koine-2:
    <<: *replica
    ports: ["127.0.0.1:4001:4000"]

  redis:
    image: redis:7-alpine
    # Keys and spend live here: they must survive a restart, and must never be evicted.
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?set the password of Redis in config/.env}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set the password of Redis in config/.env}
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
    volumes:
      - redis:/data
    restart: unless-stopped

volumes:
  redis:
