"""The commands that join `stochbn` through the entry-point group `stochbn.commands`."""
