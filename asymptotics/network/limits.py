"""The stated limits on networks. They count work, not time. docs/networks.md lists them for users."""

#: Nodes on the frontier at once. A state of 16 nodes is the largest that fits a 64-bit key.
FRONTIER_NODES = 16
#: Frontier states for one link and for all links, when the unreliability is computed at one eps.
LAYER_STATES = 2_000_000
FRONTIER_STATES = 20_000_000
#: Frontier states, and steps of exact arithmetic or search, spent on a leading coefficient.
COEFFICIENT_STATES = 2_000_000
COEFFICIENT_STEPS = 1_000_000
#: Steps with irrational constants kept exactly, before they are replaced by floats.
IRRATIONAL_STEPS = 10_000

#: Links looked at while trees are rerouted round one another, or parallel links shared among paths.
ROUTING_STEPS = 3_000_000
#: Different orders times links, beyond which only the orders that add a path are tried.
LEVEL_LINKS = 200_000
#: Variables and branch-and-bound nodes of the integer program for the best paths or trees.
PROGRAM_VARIABLES = 5_000
PROGRAM_NODES = 200
