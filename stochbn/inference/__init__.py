"""The distribution of a network's unknown cells given its known ones, row by row."""
