"""The whole warehouse: growing orders, batteries, handovers, turning and delays."""
