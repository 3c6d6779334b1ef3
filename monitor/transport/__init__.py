"""MQTT: the client session, and the embedded broker."""
