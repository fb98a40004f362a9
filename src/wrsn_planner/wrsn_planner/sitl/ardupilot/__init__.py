"""Real ArduCopter SITL, and the built-in vehicle in its dialect."""
