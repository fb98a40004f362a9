"""What changes round a fleet that runs for months: the wind, and the site itself."""
