"""Questions put to a network, answered by averaging over its structures."""
