"""The connection to a vehicle: MAVLink messages in, commands and missions out."""
