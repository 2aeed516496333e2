"""Warehouse robots that pick up and deliver."""
