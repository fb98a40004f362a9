"""Sensors' readings, from network servers' messages and from loggers' files."""
