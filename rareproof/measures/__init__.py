"""What `exact` and `estimate` compute, and how each measure reaches the analyzer and the simulator."""
