# Penstock's bus map. `man penstock.yaml` lists the keys, and /usr/share/penstock/examples has a longer one.
#
#   penstock scan /dev/ttyUSB0                            finds the instruments and prints a map for them
#   penstock check --config /etc/penstock/penstock.yaml   checks this file
#   systemctl enable --now penstock                       starts the gateway, now and at each boot
#   systemctl reload penstock                             applies a change

gateway:
  id: plant1                      # topics begin with penstock/plant1/; each gateway needs its own
  state_dir: /var/lib/penstock
  # profile_dirs: [/etc/penstock/profiles]

mqtt:
  url: mqtt://localhost:1883
  # url: mqtts://broker.example:8883
  # username: plant1
  # password_file: /etc/penstock/mqtt.password      # owned by root:penstock, with mode 0640

# metrics: {listen: "127.0.0.1:9485"}

ports:
  - name: basin
    path: /dev/serial/by-id/your-adapter            # see: ls /dev/serial/by-id
    devices:
      - name: basin_ph
        model: twinno-t6000-ph                      # see: penstock models
        address: 1
        alarms:
          - {name: ph_high, point: ph, above: 8.5, hysteresis: 0.1, on_delay: 10s, severity: high}
