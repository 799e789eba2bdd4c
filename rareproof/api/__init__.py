"""The public functions. Each reads its arguments, calls the analyzer or a method, and makes a result."""
