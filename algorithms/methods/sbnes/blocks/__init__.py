"""Searching blocks of interacting variables apart."""
