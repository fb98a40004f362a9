"""Requests for charge, from their arrival to their final status."""
