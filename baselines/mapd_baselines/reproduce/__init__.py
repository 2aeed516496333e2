"""The experiments of the source papers, run by `mapd reproduce`."""
