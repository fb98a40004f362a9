"""Coordinate systems, map files and terrain."""
