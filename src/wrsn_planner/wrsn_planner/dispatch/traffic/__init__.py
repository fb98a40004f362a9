"""Keeping drones apart, in the air and on pads."""
