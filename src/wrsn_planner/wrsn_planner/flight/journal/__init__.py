"""The journal of a flight. All SQL is in this package."""
