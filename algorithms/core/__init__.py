"""What every optimizer shares: variables, ask/tell, evaluation, checkpoints and results."""
