"""Readers and writers: scenario files, other programs' benchmarks, task lists and traces."""
