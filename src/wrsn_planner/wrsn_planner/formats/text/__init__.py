"""Text, numbers, JSON, XML and YAML: what every reader and writer shares."""
