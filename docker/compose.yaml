# An edge box with a real adapter. With the bus map at /etc/penstock/penstock.yaml:
#   SERIAL_GID=$(stat -Lc %g /dev/ttyUSB0) docker-compose -f docker/compose.yaml up -d
services:
  gateway:
    image: penstock
    build:
      context: ..
      dockerfile: docker/Dockerfile
    restart: unless-stopped
    # So that a broker or a serial device server is reached as from the host, on localhost too.
    network_mode: host
    volumes:
      # The folder, not the file: an editor replaces a file, and a reload would go on reading the old one.
      - ${PENSTOCK_CONFIG_DIR:-/etc/penstock}:/etc/penstock:ro
      - state:/var/lib/penstock
      # The report's days are those of the box.
      - /etc/localtime:/etc/localtime:ro
      # `devices:` would fix one node at start. This follows an adapter that is replugged, or absent at boot.
      - /dev:/dev
    device_cgroup_rules:
      - c 188:* rw # ttyUSB
      - c 166:* rw # ttyACM
    # The host's number for the port's group, which need not be that of dialout in the image.
    group_add:
      - ${SERIAL_GID:-20}
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    logging:
      driver: local

volumes:
  state:
    # The same whatever the project is called, so that a moved file does not leave the state behind.
    name: penstock_state
