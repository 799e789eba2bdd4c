"""The stated limits of splitting. docs/splitting.md lists them for users.

Work is in steps of a listed model. A process with dearer steps gets fewer, by its `cost`.
"""

LEVELS = 2000
TAIL_POINTS = 200
#: Copies made at one threshold, and trajectories at one level.
RETRIALS = 1_000_000
EFFORT = 2**20
#: Numbers in the states that one thread holds.
POOL_CELLS = 2**25

#: For the pilot in all, and for each of its attempts to pass one level.
PILOT_WORK = 400_000_000
PILOT_LEVEL_WORK = 20_000_000
#: Trajectories after which such an attempt ends, however short they are.
PILOT_TRIES = 3_000_000
#: For a run that is given no other limit.
DEFAULT_WORK = 100_000_000
#: One repetition may take this, or `OVERRUN` times what the pilot expects if that is more.
REPETITION_WORK = 200_000_000
OVERRUN = 100

#: A model with no more transitions is listed whole, however unlikely its states, and runs from a table.
ALWAYS_LISTED = 3000
#: Transitions listed before sampling; the larger number if the model has few variables and failure is far.
LISTED_TRANSITIONS = 40_000
LISTED_TRANSITIONS_IF_FAR = 200_000
#: The total rate out of a state is within this factor of 1, so that the square of a time is a float.
RATE_RANGE = 1e120

#: Of the method `splitting`. The first is the default.
VARIANTS = ("fixed-effort", "fixed-effort-random", "fixed-splitting")
