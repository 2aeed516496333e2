"""The state of a batch of warehouses, and the rules that change it: one file per mechanic."""
