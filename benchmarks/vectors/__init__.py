"""SBN-ES on objectives that return a vector: constraints and residuals."""
