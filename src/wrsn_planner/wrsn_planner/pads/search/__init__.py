"""The searches for a layout: the fewest pads, too few, and the best of a given count."""
