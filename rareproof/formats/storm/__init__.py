"""PRISM, JANI and Galileo, through the optional stormpy.

Storm parses and checks a file in a process of its own (`process`, `worker`). PRISM and JANI models come
back as automata and become rules (`automata`, `terms`, `guards`), so that their states need never be listed.
A fault tree comes back as the chain that Storm builds from it.
"""
