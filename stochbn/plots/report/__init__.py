"""One HTML file, with everything in it, for exploring a network in a browser."""
