"""Schedules with handovers, after Coltin and Veloso: their timing, bids on them, and their use."""
