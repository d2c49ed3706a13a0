# Put ODT_TOKEN=<a secret of 16 characters or more> in .env, and run: docker compose up --build
# The map is then at http://127.0.0.1:8642/, and asks for that token. See docs/deployment.md.
name: odt-stream

x-environment: &environment
  ODT_BROKER: mqtt://broker:1883
  ODT_SCENARIO: /scenario/scenario.toml
  ODT_STATE: /data/state
  ODT_METRICS: 0.0.0.0:9100

x-node: &node
  build: .
  user: "10001"
  environment: *environment
  volumes:
    - ${ODT_SCENARIO_FOLDER:-./replay/ornina}:/scenario:ro
    - data:/data
  restart: unless-stopped
  stop_grace_period: 1m
  cap_drop: [ALL]
  depends_on:
    broker:
      condition: service_healthy
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - |
        from http.client import HTTPConnection
        node = HTTPConnection("127.0.0.1:9100")
        node.request("GET", "/metrics")
        assert b"odt_connected 1" in node.getresponse().read()
    interval: 10s
    start_period: 2m

services:
  broker:
    image: eclipse-mosquitto:2
    user: "1883"
    command: [mosquitto, -c, /mosquitto/config/compose.conf]
    volumes:
      - ./brokers:/mosquitto/config:ro
    ports:
      - 127.0.0.1:1883:1883
    restart: unless-stopped
    cap_drop: [ALL]
    healthcheck:
      test: [CMD, mosquitto_pub, -h, 127.0.0.1, -p, "1883", -t, health, -n]
      interval: 5s

  fleet-0:
    <<: *node
    command: [node, shard, --index=0, --of=2]

  fleet-1:
    <<: *node
    command: [node, shard, --index=1, --of=2]

  source:
    <<: *node
    command:
      - node
      - source
      - --speed=${ODT_SPEED:-10}
      - --stay-open
      - --wait-for=fleet-0
      - --wait-for=fleet-1
      - --wait-for=map

  radio:
    <<: *node
    command: [node, radio]

  traffic:
    <<: *node
    command: [node, traffic]

  recorder:
    <<: *node
    command: [node, recorder, --out=/data/run]

  map:
    <<: *node
    command: [node, map, --host=0.0.0.0, --port=8642]
    environment:
      <<: *environment
      ODT_TOKEN: ${ODT_TOKEN:?Set ODT_TOKEN to a secret of at least 16 characters}
    ports:
      - 127.0.0.1:8642:8642

  # Started by --profile planner, for a scenario folder that has a timetable.
  planner:
    <<: *node
    profiles: [planner]
    command: [node, planner, --gtfs=/scenario/gtfs.zip]

  # Started by the profile of the same name, for a scenario that has them.
  travellers:
    <<: *node
    profiles: [travellers]
    command: [node, travellers, --stay-open]

  carpools:
    <<: *node
    profiles: [carpools]
    command: [node, carpools]

volumes:
  data:
