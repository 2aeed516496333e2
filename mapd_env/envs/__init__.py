"""The environments: problems, their settings, and the three levels of control."""
