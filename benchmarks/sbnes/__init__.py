"""SBN-ES beside CMA-ES and L-SHADE."""
