#!/bin/sh
# Builds the password file from the environment, so that none is shipped, and starts Mosquitto.
set -eu
umask 077
printf 'monitor:%s\ngateway:%s\n' "$MQTT_MONITOR_PASSWORD" "$MQTT_GATEWAY_PASSWORD" > /mosquitto/data/passwords.new
mosquitto_passwd -U /mosquitto/data/passwords.new
mv /mosquitto/data/passwords.new /mosquitto/data/passwords
cp /mosquitto/config/acl /mosquitto/data/acl
# Started as root, Mosquitto becomes this user before it reads them.
if id mosquitto > /dev/null 2>&1 && [ "$(id -u)" = 0 ]; then
    chown -R mosquitto /mosquitto/data
fi
exec mosquitto -c /mosquitto/config/mosquitto.conf
