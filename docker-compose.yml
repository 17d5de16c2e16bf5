# `docker compose up --build`, then open http://127.0.0.1:8000. Every port is published on loopback only.
name: wakewatch

x-wakewatch: &wakewatch
  build: .
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      CLUSTER_ID: d2FrZXdhdGNoLWxvY2FsAA
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:29093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: INTERNAL://0.0.0.0:29092,CONTROLLER://0.0.0.0:29093,HOST://0.0.0.0:9092
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:29092,CONTROLLER://kafka:29093,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "4"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:29092"]
      interval: 15s
      timeout: 15s
      start_period: 60s

  redis:
    image: redis:7.2-bookworm
    restart: unless-stopped
    # Redis holds the only copy of the state: when full it must refuse writes, not drop keys.
    command: [redis-server, --appendonly, "yes", --maxmemory, 1gb, --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s

  wakewatch:
    <<: *wakewatch
    restart: unless-stopped
    command: [serve, --model, /opt/wakewatch/demo/new-york.model]
    ports: ["127.0.0.1:8000:8000"]
    stop_grace_period: 30s
    environment:
      WAKEWATCH_KAFKA: kafka:29092
      WAKEWATCH_REDIS: redis://redis:6379
      # Set tokens instead before you publish the port on any other address.
      WAKEWATCH_API__ALLOW_ANONYMOUS: "true"
      WAKEWATCH_API__ATTRIBUTION: >-
        Tracks: NOAA MarineCadastre. Ships named STAGED are invented.
    depends_on:
      kafka: {condition: service_healthy}
      redis: {condition: service_healthy}

  feed:
    <<: *wakewatch
    # For a real receiver: [feed, "tcp://HOST:PORT"], and `restart: unless-stopped`.
    command: [feed, /opt/wakewatch/demo/new-york.nmea, --speed, "20"]
    environment:
      WAKEWATCH_KAFKA: kafka:29092
    healthcheck: {disable: true}
    depends_on:
      wakewatch: {condition: service_healthy}

volumes:
  kafka:
  redis:
