"""The `stochbn` command."""

from stochbn.cli.app import main
from stochbn.cli.paths import check_outputs

__all__ = ["check_outputs", "main"]
