"""The evolution strategy, whose covariance is a Gaussian network."""
