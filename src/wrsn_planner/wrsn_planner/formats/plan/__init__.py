"""The plan folder, and what is exported from it."""
