"""What every optimizer shares: the ask/tell base, the books of a run, and its result."""
