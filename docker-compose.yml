# MySQL with a small shop, Kafka and Tailrace. After `docker compose up`:
#   curl -H 'Content-Type: application/json' -d @connectors/shop.json localhost:8083/connectors
#   kcat -C -b localhost:9092 -t demo.shop.orders
services:
  mysql:
    image: mysql:8.4
    command: --gtid-mode=ON --enforce-gtid-consistency=ON
    environment:
      MYSQL_ROOT_PASSWORD: change-me
    ports:
      - 127.0.0.1:3306:3306
    volumes:
      - ./dev/demo/shop.sql:/docker-entrypoint-initdb.d/shop.sql:ro
      - ./dev/demo/compose-user.sql:/docker-entrypoint-initdb.d/user.sql:ro
    healthcheck:
      test: mysqladmin ping -h 127.0.0.1 --silent
      interval: 2s
      retries: 60

  kafka:
    image: apache/kafka:4.4.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    ports:
      - 127.0.0.1:9092:9092
    healthcheck:
      test: /opt/kafka/bin/kafka-cluster.sh cluster-id --bootstrap-server kafka:19092
      interval: 5s
      retries: 30

  tailrace:
    build: .
    command: start /etc/tailrace/worker.properties
    configs:
      - source: worker
        target: /etc/tailrace/worker.properties
    ports:
      - 127.0.0.1:8083:8083
    depends_on:
      mysql:
        condition: service_healthy
      kafka:
        condition: service_healthy

configs:
  worker:
    content: |
      bootstrap.servers=kafka:19092
      listeners=http://0.0.0.0:8083
      rest.advertised.host.name=tailrace
