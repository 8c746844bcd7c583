"""What is done because real tables do not fit the model of the score."""
