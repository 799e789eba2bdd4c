"""The four kinds of model: chain, rules, system and network."""
