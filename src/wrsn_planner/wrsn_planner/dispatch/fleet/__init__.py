"""Each drone's record, its health and its telemetry."""
