"""Playing, checking and comparing policies."""
