"""Prove whether a rare-event simulation can be trusted before it runs, then run it fast."""

from rareproof.loading import load

__all__ = ["load"]
