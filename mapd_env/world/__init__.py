"""Grids, distances, layouts, tasks and the instances made of them."""
