"""Dynamic orders at control="assign", and the dispatcher of control="move"."""
