# The whole stack on one machine, with invented offers: docker compose -f infra/compose.yaml up --build
name: tripics

x-environment: &environment
  TRIPICS_KAFKA: kafka:19092
  TRIPICS_HOST: 0.0.0.0

x-role: &role
  build:
    context: ..
    dockerfile: infra/Dockerfile
  environment: *environment
  depends_on:
    kafka:
      condition: service_healthy
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/readyz')"]
    interval: 10s
    start_period: 30s
  init: true
  restart: unless-stopped
  stop_grace_period: 35s

services:
  kafka:
    image: apache/kafka:4.3.1
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: HOST://:9092,INSIDE://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 10s
      timeout: 20s
      start_period: 60s

  agent:
    <<: *role
    # It is open inside the stack's network, and published on this machine's loopback alone.
    command: [agent, --port, "8000", --open]
    ports: ["127.0.0.1:8080:8000"]

  collector:
    <<: *role
    command: [collector, --demo, --metrics-port, "8000"]

  planner:
    <<: *role
    command: [planner, --metrics-port, "8000"]

volumes:
  kafka:
