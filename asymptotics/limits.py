"""The stated limits. docs/models.md lists them for users."""

FILE_BYTES = 20_000_000

EXPRESSION_CHARACTERS = 20_000
EXPRESSION_DEPTH = 50
EXPONENT = 1000
NUMBER_BITS = 50_000

#: Up states and transitions that the analyzer will list.
STATES = 50_000
TRANSITIONS = 600_000

#: Terms kept in one series.
SERIES_TERMS = 200
#: Updates made while eliminating states from one system of equations.
ELIMINATION_STEPS = 3_000_000
#: Working precision at which a numeric value is given up.
PRECISION_BITS = 16_384

#: Transitions examined in one search of a model that is not listed.
SEARCH_STEPS = 1_000_000
#: The same for the leading paths that the verdicts rest on, unless a verdict is demanded.
PROOF_STEPS = 250_000

#: Up states of a model lumped by symmetry, and the real transitions out of them, that the analyzer will list.
ORBITS = 5000
LUMPED_TRANSITIONS = 200_000
