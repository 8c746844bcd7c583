"""Calling the objective: what it returns, and the pools of workers that call it."""
