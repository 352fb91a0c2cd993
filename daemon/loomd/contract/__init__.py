"""What travels over MQTT: events, messages and topic names."""
