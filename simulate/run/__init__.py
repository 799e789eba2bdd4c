"""Running any sampler: blocks, random streams, tallies, stopping rules, threads and clusters."""
