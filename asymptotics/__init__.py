"""The exact, deterministic half of rareproof. Not a public interface: import `rareproof`."""
