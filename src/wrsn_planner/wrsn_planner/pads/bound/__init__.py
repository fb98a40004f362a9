"""The lower bound on the number of pads."""
