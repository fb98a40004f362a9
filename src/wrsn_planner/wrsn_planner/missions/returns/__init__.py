"""What PX4's Return would do from each point of a sortie, and the rally points that steer it."""
