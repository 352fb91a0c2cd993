"""A simulated shop floor that knows the daemon by MQTT alone."""
