"""The `mapd` command. Its modules import the rest of the package only when a command runs."""

from mapd_env.cli.app import main

__all__ = ["main"]
