"""What every compiled kernel rests on: compilation and its cache, random numbers, and scaled ratios."""
