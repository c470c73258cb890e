# Sluss on Kafka and Redis. Run `python3 -m deploy.env_file` once, then `docker compose up`.
# docs/operations.md lists every setting.
name: sluss

x-connections: &connections
  SLUSS_MARKET: /etc/sluss/market.toml
  SLUSS_NAMESPACE: ${SLUSS_NAMESPACE:-sluss}
  SLUSS_CLOCK: ${SLUSS_CLOCK:-real}
  SLUSS_KAFKA_SERVERS: kafka:9092
  SLUSS_KAFKA_SESSION_SECONDS: ${SLUSS_KAFKA_SESSION_SECONDS:-20}
  SLUSS_REDIS_URL: redis://redis:6379
  SLUSS_REDIS_PASSWORD: ${SLUSS_REDIS_PASSWORD:?run python3 -m deploy.env_file}
  SLUSS_LOG_LEVEL: ${SLUSS_LOG_LEVEL:-info}
  SLUSS_HOST: 0.0.0.0
  SLUSS_MONITOR_PORT: "9100"

x-image: &image
  build:
    context: .
    dockerfile: deploy/Dockerfile
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *image
  environment: *connections
  volumes:
    - type: bind # in the short form, a path without ./ would name a volume
      source: ${SLUSS_MARKET:-./services/sluss/scenarios/uppland/market.toml}
      target: /etc/sluss/market.toml
      read_only: true
  expose: ["9100"]
  depends_on:
    kafka: { condition: service_healthy }
    redis: { condition: service_healthy }
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:9100/ready', timeout=8)
    interval: 10s
    timeout: 10s
    start_period: 60s
  restart: unless-stopped
  stop_grace_period: 45s

services:
  kafka:
    image: apache/kafka:4.1.0
    env_file: deploy/kafka/broker.env
    volumes: ["kafka-data:/var/lib/kafka/data"]
    expose: ["9092", "9093"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:9092"]
      interval: 15s
      timeout: 15s
      start_period: 60s
    restart: unless-stopped
    stop_grace_period: 45s

  redis:
    image: redis:7.2.10-bookworm
    command:
      - redis-server
      - /etc/redis/redis.conf
      - --bind
      - 0.0.0.0
      - --port
      - "6379"
      - --dir
      - /data
      - --requirepass
      - ${SLUSS_REDIS_PASSWORD:?run python3 -m deploy.env_file}
    environment:
      REDISCLI_AUTH: ${SLUSS_REDIS_PASSWORD:?run python3 -m deploy.env_file}
    volumes: ["./deploy/redis/redis.conf:/etc/redis/redis.conf:ro", "redis-data:/data"]
    expose: ["6379"]
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped

  qualification:
    <<: *service
    command: [sluss, serve, qualification]

  dso-market:
    <<: *service
    command: [sluss, serve, dso-market]

  tso-market:
    <<: *service
    command: [sluss, serve, tso-market]

  intraday:
    <<: *service
    command: [sluss, serve, intraday]
    environment:
      <<: *connections
      # Without this address, no exchange is connected. The simulated one is http://exchange:8083.
      SLUSS_EXCHANGE_URL: ${SLUSS_EXCHANGE_URL:-}
      SLUSS_EXCHANGE_PASSWORD: ${SLUSS_EXCHANGE_PASSWORD:?run python3 -m deploy.env_file}
      SLUSS_EXCHANGE_TOKEN: ${SLUSS_EXCHANGE_TOKEN:?run python3 -m deploy.env_file}
      SLUSS_URL: http://gateway:8080

  settlement:
    <<: *service
    command: [sluss, serve, settlement]

  gateway:
    <<: *service
    command: [sluss, serve, gateway]
    environment:
      <<: *connections
      SLUSS_PORT: "8080"
      SLUSS_RATE_LIMIT: ${SLUSS_RATE_LIMIT:-}
      SLUSS_MAX_BODY_BYTES: ${SLUSS_MAX_BODY_BYTES:-}
      SLUSS_OPERATOR_TOKEN: ${SLUSS_OPERATOR_TOKEN:?run python3 -m deploy.env_file}
      SLUSS_EXCHANGE_TOKEN: ${SLUSS_EXCHANGE_TOKEN:?run python3 -m deploy.env_file}
    ports: ["127.0.0.1:${SLUSS_PORT:-8080}:8080"]

  exchange:
    <<: *image
    profiles: [exchange]
    command: [sluss, exchange, --host, 0.0.0.0, --port, "8083"]
    environment:
      SLUSS_EXCHANGE_PASSWORD: ${SLUSS_EXCHANGE_PASSWORD:?run python3 -m deploy.env_file}
    ports: ["127.0.0.1:8083:8083"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8083/health', timeout=8)
      interval: 10s
      timeout: 10s
      start_period: 30s
    restart: unless-stopped

  # Plays the Uppland day. It needs SLUSS_CLOCK=simulated, so it cannot disturb a real market.
  demo:
    <<: *image
    profiles: [demo]
    command: [sluss, run, uppland, --url, "http://gateway:8080", --out, /home/sluss/demo]
    environment:
      SLUSS_TOKEN: ${SLUSS_OPERATOR_TOKEN:?run python3 -m deploy.env_file}
    volumes: ["demo-data:/home/sluss"]
    depends_on:
      gateway: { condition: service_healthy }
    restart: "no"

volumes:
  kafka-data:
  redis-data:
  demo-data:
