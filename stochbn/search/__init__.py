"""What the learners are built from: the space of allowed graphs, and moves through it."""
