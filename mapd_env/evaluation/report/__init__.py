"""Presenting a comparison: tables, plots and the page."""
