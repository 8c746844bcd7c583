"""Networks whose tables of probabilities were stated, by an expert or in a file."""
