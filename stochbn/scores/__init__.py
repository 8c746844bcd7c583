"""How well a set of parents explains a node: the scores that the learners search with."""
