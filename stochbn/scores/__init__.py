"""How well a set of parents explains a node. `protocol.Score` is all that a learner sees.

`gaussian` is the score of `learn`, and `general` that of `discover`.
"""
