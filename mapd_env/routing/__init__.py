"""Ways to get robots to their goals without collisions."""
