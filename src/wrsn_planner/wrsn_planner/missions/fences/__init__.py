"""The geofence that goes to the autopilot with each sortie."""
