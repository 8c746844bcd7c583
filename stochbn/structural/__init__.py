"""Questions about single rows, which read a network as structural equations.

Each node is a function of its parents and of its own noise. Inverting that function gives a row's
noise (Pearl, 2009, "Causality", section 7.1), and with it counterfactuals and anomaly scores.
"""
