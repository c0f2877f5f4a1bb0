# Kafka, two workers, the dashboard and a simulated fleet, on one machine. See docs/deployment.md.
name: wearcast

x-wearcast: &wearcast
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment: &settings
    WEARCAST_BROKER: kafka:9092
    WEARCAST_CONFIG: /etc/wearcast/wearcast.toml
  volumes:
    - ./wearcast.toml:/etc/wearcast/wearcast.toml:ro
  read_only: true
  tmpfs:
    - /tmp
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  depends_on:
    kafka:
      condition: service_healthy

services:
  kafka:
    image: apache/kafka:4.4.0
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "localhost:9092"]
      interval: 10s
      timeout: 20s
      retries: 12
    restart: unless-stopped

  worker:
    <<: *wearcast
    command: [worker, --http, "0.0.0.0:8000", --log-format, json]
    deploy:
      replicas: 2
    mem_limit: 2g
    stop_grace_period: 1m
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 2m

  dashboard:
    <<: *wearcast
    command: [dashboard, --http, "0.0.0.0:8050"]
    environment:
      <<: *settings
      WEARCAST_DASHBOARD_TOKEN: ${WEARCAST_DASHBOARD_TOKEN:?set it to the output of openssl rand -hex 16}
    ports:
      - 127.0.0.1:8050:8050
    mem_limit: 1g
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/healthz')"]
      interval: 10s

  notifier:
    <<: *wearcast
    profiles: [notify]
    command: [notify, --http, "0.0.0.0:8000", --log-format, json]
    environment:
      <<: *settings
      WEARCAST_NOTIFY_URL: ${WEARCAST_NOTIFY_URL:-}
    mem_limit: 512m
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 2m

  simulator:
    <<: *wearcast
    command: [simulate, --live, --components, "200"]

volumes:
  kafka:
