"""Node models: the distribution of one column, of any kind, given some others."""
