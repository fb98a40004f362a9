"""One iteration of ruin and recreate, compiled."""
