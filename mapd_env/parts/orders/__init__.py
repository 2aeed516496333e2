"""Orders of several items that grow: their demand, their tours, and a problem to extend."""
