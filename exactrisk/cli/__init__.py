"""The command line: arguments and exit statuses."""

from exactrisk.cli.status import main

__all__ = ["main"]
