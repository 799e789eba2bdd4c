"""Systems x = A·x + b with nonnegative entries, solved for small eps or at one eps."""
