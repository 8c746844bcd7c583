"""`effect` where the answer is known: randomised trials, and generated designs."""
