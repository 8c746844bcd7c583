"""Saving a run as its evaluations, and resuming it."""
