"""Finding ε: from a model with plain numbers to one in ε that is the same model at one value of it."""
