"""The `kmpa` command."""

from kmpa.cli.app import main

__all__ = ["main"]
