"""Always-on operation: a thin edge beside the commands and the nodes."""
