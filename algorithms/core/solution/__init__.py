"""What a result says about its point: the uncertainty of a fit, and the active constraints."""
