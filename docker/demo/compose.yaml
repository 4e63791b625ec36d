# The demo: Mosquitto, the simulator and the gateway.
#   docker-compose -f docker/demo/compose.yaml up -d
#   docker-compose -f docker/demo/compose.yaml exec gateway penstock watch
#   docker-compose -f docker/demo/compose.yaml down -v
services:
  broker:
    image: eclipse-mosquitto:2
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
    ports:
      - 127.0.0.1:${MQTT_PORT:-1883}:1883

  # It writes the bus map into the volume. Pseudo-terminals do not cross containers, so its lines are TCP ports, and
  # all three share one loopback.
  simulator:
    image: penstock
    build:
      context: ../..
      dockerfile: docker/Dockerfile
    network_mode: service:broker
    entrypoint: [penstock-sim]
    command: [/var/lib/penstock, --scenario, /etc/penstock/plant.scenario]
    volumes:
      - ./plant.scenario:/etc/penstock/plant.scenario:ro
      - plant:/var/lib/penstock
    healthcheck:
      test: [CMD, penstock-sim, ctl, /var/lib/penstock, state]
      interval: 5s
      start_period: 60s

  gateway:
    image: penstock
    pull_policy: never
    network_mode: service:broker
    depends_on:
      simulator:
        condition: service_healthy
    environment:
      PENSTOCK_CONFIG: /var/lib/penstock/penstock.yaml
    volumes:
      - plant:/var/lib/penstock

volumes:
  plant:
