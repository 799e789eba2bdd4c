"""`structure.shape`, under the name by which `rareproof.measures.size` imports it."""

from asymptotics.structure.shape import fewest_states

__all__ = ["fewest_states"]
