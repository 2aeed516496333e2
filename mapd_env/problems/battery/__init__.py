"""Delivery with batteries: its floor, its desk, and paths that never run a battery flat."""
