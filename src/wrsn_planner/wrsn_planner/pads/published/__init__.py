"""The published placement algorithms, kept for comparison."""
