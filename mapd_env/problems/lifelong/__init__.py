"""Lifelong delivery: its floors, its desk, and the routers that only it uses."""
