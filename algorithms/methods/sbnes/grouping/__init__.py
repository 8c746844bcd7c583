"""The tests that find which variables interact."""
