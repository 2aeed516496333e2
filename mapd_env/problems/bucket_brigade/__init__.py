"""Robots on rails: the yard, the desk, and driving without talking."""
