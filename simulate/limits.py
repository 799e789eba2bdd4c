"""The stated limits of a simulation. docs/simulation.md lists them for users."""

#: Steps after which a cycle is cut, and the number of cut cycles that ends a run.
CYCLE_STEPS = 10_000_000
CUT_CYCLES = 5

SAMPLES = 10**300
THREADS = 1024

#: The time limit when the user gives none: with a number of samples, and with a relative error alone.
SECONDS_FOR_SAMPLES = 3600.0
SECONDS_FOR_REL_ERROR = 120.0
#: Work without a single hit after which a relative error is given up, unless the user set a budget.
STEPS_WITHOUT_HIT = 500_000_000

#: With fewer hits the normal approximation is not trusted, and a relative error is not accepted.
FEW_HITS = 30
HITS_FOR_REL_ERROR = 100

#: States and transitions in the table of one Markov sampler.
TABLE_STATES = 100_000
TABLE_TRANSITIONS = 2_000_000
#: How far a variable may move from its initial value in a model that runs from its rules: in integer code,
#: and in floats.
VARIABLE_REACH, WIDE_REACH = 2**30, 2**52

#: What one thread of the row engine remembers, and the rules that it may read to make one row.
CACHED_STATES = 2**20
CACHED_TRANSITIONS = 2**20
ROW_WORK = 200_000_000


def default_samples(affordable: float, fewest: int = 1000) -> int:
    """A run with no stated budget has a million replications, or as many as it can afford, to one digit."""
    return max(fewest, int(float(f"{min(affordable, 1e6):.0e}")))


#: How long a run on a cluster waits for its scheduler, and for a worker to start (docs/clusters.md).
SECONDS_TO_CONNECT = 5.0
SECONDS_WITHOUT_WORKERS = 120.0
