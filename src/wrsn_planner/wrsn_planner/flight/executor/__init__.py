"""One drone's sorties, from the upload to the disarming."""
