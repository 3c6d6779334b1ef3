#!/bin/sh
# Writes .env beside compose.yaml, with a new random password for each account. It never overwrites one.
set -eu
cd "$(dirname "$0")"
umask 077
set -C
for name in MQTT_MONITOR MQTT_GATEWAY INFLUXDB_ADMIN INFLUXDB_WRITE INFLUXDB_READ GRAFANA_ADMIN CONSOLE; do
    echo "${name}_PASSWORD=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
done > .env
echo "Wrote $PWD/.env. The user names are gateway (MQTT), operator (console) and admin (Grafana)."
