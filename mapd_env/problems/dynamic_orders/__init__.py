"""Orders that grow: their floor, their demand, their desk, and tours of items."""
