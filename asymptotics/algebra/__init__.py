"""Functions of eps as eps tends to 0: coefficients, leading terms, series and values."""
