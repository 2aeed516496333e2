"""Two problems and a policy of one's own."""
