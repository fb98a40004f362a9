"""Real PX4 SITL as one of the host's vehicles."""
