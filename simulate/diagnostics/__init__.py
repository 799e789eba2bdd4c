"""What the analyzer's numbers say about a run: before it starts, and against what its sample shows."""
