"""Lets `python -m mapd_env.cli` stand in for `mapd`."""

from mapd_env.cli import main

main()
