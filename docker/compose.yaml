# A Millrace cluster on one machine: `docker compose up -d`, in this folder. The settings are in
# .env, and the guide is docs/deployment.md.

x-build: &build
  context: ..
  dockerfile: docker/Dockerfile
  args:
    BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}

x-origin: &origin
  extends: {file: templates.yaml, service: origin}
  depends_on: [coordinator]

x-edge: &edge
  extends: {file: templates.yaml, service: edge}
  profiles: [edges]
  depends_on: [coordinator]

x-standby: &standby
  extends: {file: templates.yaml, service: coordinator}
  profiles: [etcd]
  depends_on: &after-secrets
    secrets: {condition: service_completed_successfully}

x-member: &member
  extends: {file: templates.yaml, service: etcd}
  profiles: [etcd]
  depends_on: *after-secrets

services:
  # Makes this cluster's own tokens and certificates, and ends.
  secrets:
    extends: {file: templates.yaml, service: container}
    build: {<<: *build, target: services}
    restart: "no"
    healthcheck: {disable: true}
    entrypoint: [make-secrets]
    environment:
      PUBLISH_ON: ${PUBLISH_ON:-127.0.0.1}
      PUBLIC_HOST: ${PUBLIC_HOST:-127.0.0.1}
      MILLRACE_PLAIN_HTTP: ${MILLRACE_PLAIN_HTTP:-true}
    volumes: ["secrets:/secrets", "reader:/reader", "writer:/writer"]

  coordinator:
    extends: {file: templates.yaml, service: coordinator}
    depends_on:
      secrets: {condition: service_completed_successfully}
    environment:
      MILLRACE_ADVERTISE: coordinator
      # For ./millrace.
      COORDINATORS: ${COORDINATORS:-coordinator:7400}
      PUBLIC_HOST: ${PUBLIC_HOST:-127.0.0.1}
      DASHBOARD_PORT: ${DASHBOARD_PORT:-7401}
    ports: ["${PUBLISH_ON:-127.0.0.1}:${DASHBOARD_PORT:-7401}:7401"]
    volumes: ["coordinator:/var/lib/millrace"]

  # Two more coordinators, and the etcd in which all three keep the catalog. See .env.
  coordinator-2:
    <<: *standby
    environment: {MILLRACE_ADVERTISE: coordinator-2, MILLRACE_DIR: ""}
    ports: ["${PUBLISH_ON:-127.0.0.1}:${DASHBOARD_PORT_2:-7403}:7401"]
  coordinator-3:
    <<: *standby
    environment: {MILLRACE_ADVERTISE: coordinator-3, MILLRACE_DIR: ""}
    ports: ["${PUBLISH_ON:-127.0.0.1}:${DASHBOARD_PORT_3:-7404}:7401"]
  etcd-1:
    <<: *member
    build: {<<: *build, target: etcd}
    environment:
      ETCD_NAME: etcd-1
      ETCD_ADVERTISE_CLIENT_URLS: https://etcd-1:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: https://etcd-1:2380
    volumes: ["etcd-1:/var/lib/millrace"]
  etcd-2:
    <<: *member
    pull_policy: never
    environment:
      ETCD_NAME: etcd-2
      ETCD_ADVERTISE_CLIENT_URLS: https://etcd-2:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: https://etcd-2:2380
    volumes: ["etcd-2:/var/lib/millrace"]
  etcd-3:
    <<: *member
    pull_policy: never
    environment:
      ETCD_NAME: etcd-3
      ETCD_ADVERTISE_CLIENT_URLS: https://etcd-3:2379
      ETCD_INITIAL_ADVERTISE_PEER_URLS: https://etcd-3:2380
    volumes: ["etcd-3:/var/lib/millrace"]

  gateway:
    extends: {file: templates.yaml, service: listener}
    pull_policy: never
    depends_on: [coordinator]
    entrypoint: [millrace, gateway]
    environment:
      MILLRACE_COORDINATOR: ${COORDINATORS:-coordinator:7400}
      MILLRACE_LISTEN: 0.0.0.0:7402
      MILLRACE_TOKEN_FILE: /reader/read.token
      MILLRACE_CACHE:
      MILLRACE_PUBLIC:
    ports: ["${PUBLISH_ON:-127.0.0.1}:${GATEWAY_PORT:-7402}:7402"]

  # A second gateway, so that the one that viewers reach has only the read token.
  s3:
    extends: {file: templates.yaml, service: listener}
    profiles: [s3]
    pull_policy: never
    depends_on: [coordinator]
    entrypoint: [millrace, gateway]
    environment:
      MILLRACE_COORDINATOR: ${COORDINATORS:-coordinator:7400}
      MILLRACE_LISTEN: 127.0.0.1:7402  # For its health check.
      MILLRACE_S3_LISTEN: 0.0.0.0:7405
      MILLRACE_TOKEN_FILE: /writer/write.token
    volumes: ["writer:/writer:ro"]
    ports: ["${PUBLISH_ON:-127.0.0.1}:${S3_PORT:-7405}:7405"]

  # The chunk servers. Each advertises its host name, so its IP address is free to change.
  # For another number of them, run ./servers.
  origin-1: {<<: *origin, hostname: origin-1, command: --name origin-1, volumes: ["origin-1:/var/lib/millrace"]}
  origin-2: {<<: *origin, hostname: origin-2, command: --name origin-2, volumes: ["origin-2:/var/lib/millrace"]}
  origin-3: {<<: *origin, hostname: origin-3, command: --name origin-3, volumes: ["origin-3:/var/lib/millrace"]}
  origin-4: {<<: *origin, hostname: origin-4, command: --name origin-4, volumes: ["origin-4:/var/lib/millrace"]}
  origin-5: {<<: *origin, hostname: origin-5, command: --name origin-5, volumes: ["origin-5:/var/lib/millrace"]}
  origin-6: {<<: *origin, hostname: origin-6, command: --name origin-6, volumes: ["origin-6:/var/lib/millrace"]}
  origin-7: {<<: *origin, hostname: origin-7, command: --name origin-7, volumes: ["origin-7:/var/lib/millrace"]}
  origin-8: {<<: *origin, hostname: origin-8, command: --name origin-8, volumes: ["origin-8:/var/lib/millrace"]}
  origin-9: {<<: *origin, hostname: origin-9, command: --name origin-9, volumes: ["origin-9:/var/lib/millrace"]}
  origin-10: {<<: *origin, hostname: origin-10, command: --name origin-10, volumes: ["origin-10:/var/lib/millrace"]}
  origin-11: {<<: *origin, hostname: origin-11, command: --name origin-11, volumes: ["origin-11:/var/lib/millrace"]}
  origin-12: {<<: *origin, hostname: origin-12, command: --name origin-12, volumes: ["origin-12:/var/lib/millrace"]}

  # Edges, which hold whole videos and take viewers off those servers.
  edge-1: {<<: *edge, hostname: edge-1, command: --name edge-1, volumes: ["edge-1:/var/lib/millrace"]}
  edge-2: {<<: *edge, hostname: edge-2, command: --name edge-2, volumes: ["edge-2:/var/lib/millrace"]}
  edge-3: {<<: *edge, hostname: edge-3, command: --name edge-3, volumes: ["edge-3:/var/lib/millrace"]}

  # The command line, for ./millrace. `up` builds its image, and starts no container.
  cli:
    image: ${COMPOSE_PROJECT_NAME:-millrace}-cli
    build: {<<: *build, target: cli}
    deploy: {replicas: 0}
    environment: &client
      MILLRACE_COORDINATOR: ${COORDINATORS:-coordinator:7400}
      MILLRACE_TOKEN_FILE: /secrets/admin.token
      MILLRACE_TLS_CA: /reader/ca.pem
    volumes: ["secrets:/secrets:ro", "reader:/reader:ro"]

  load:
    extends: {file: templates.yaml, service: container}
    profiles: [load]
    pull_policy: never
    depends_on:
      gateway: {condition: service_healthy}
    restart: "no"
    healthcheck: {disable: true}
    user: root  # Only until as-folder-owner has run.
    cap_add: [SETUID, SETGID, DAC_OVERRIDE]
    working_dir: /reports
    entrypoint: [as-folder-owner, millrace, load]
    command: ["/scenarios/${SCENARIO:-compose}.toml", --report, "${SCENARIO:-compose}.html"]
    environment:
      <<: *client
      MILLRACE_VIA: ${LOAD_VIA:-library}
      MILLRACE_GATEWAY_URL: ${LOAD_GATEWAY_URL:-http://gateway:7402}
    volumes:
      - ./scenarios:/scenarios:ro
      - ./reports:/reports
      - secrets:/secrets:ro
      - reader:/reader:ro

  prometheus:
    extends: {file: templates.yaml, service: container}
    profiles: [monitoring]
    image: ${COMPOSE_PROJECT_NAME:-millrace}-prometheus
    build: {<<: *build, target: prometheus}
    depends_on: [coordinator]
    group_add: ["7400"]  # To read the read token.
    environment:
      MILLRACE_PLAIN_HTTP: ${MILLRACE_PLAIN_HTTP:-true}
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]  # It asks for no password.
    volumes:
      - reader:/reader:ro
      - ./monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/var/lib/prometheus

volumes:
  secrets:
  reader:
  writer:
  coordinator:
  etcd-1:
  etcd-2:
  etcd-3:
  prometheus:
  edge-1:
  edge-2:
  edge-3:
  origin-1:
  origin-2:
  origin-3:
  origin-4:
  origin-5:
  origin-6:
  origin-7:
  origin-8:
  origin-9:
  origin-10:
  origin-11:
  origin-12:
