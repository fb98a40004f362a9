"""Tours that see the ground, and the annealing that shortens them."""
