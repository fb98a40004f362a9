"""What must hold before a vehicle is armed."""
