"""Benchmarks of `learn` and of the learners."""
