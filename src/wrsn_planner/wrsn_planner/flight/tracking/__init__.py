"""What telemetry shows of a drone: its place, its energy and its progress."""
