"""The regression of the objective on all the calls nearby, for noise and rugged landscapes."""
