"""The decisions that each problem offers at control="assign"."""
