"""Setting what the analyzer predicts beside what the simulator observes."""
