"""The random half of rareproof: compiled kernels and statistics. Not a public interface."""
