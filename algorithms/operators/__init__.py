"""The parts from which the estimation-of-distribution methods are built. None is public."""
