"""What a drone does when its tour can no longer be flown."""
