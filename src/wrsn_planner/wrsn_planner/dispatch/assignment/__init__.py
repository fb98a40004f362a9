"""Turning a policy's choice into sorties, and launching them."""
