"""Published policies, for comparison."""
