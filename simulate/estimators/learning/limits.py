"""The stated limits and defaults of learning. docs/learning.md lists them for users."""

#: Up states of a system or rules model for which each transition gets a weight of its own.
TABLE_STATES = 2000

#: Paths in a round: by default for a table (more if it is large) and for rules, and at most.
TABLE_SAMPLES, LARGE_TABLE_SAMPLES, SAMPLES_PER_TRANSITION = 10_000, 200_000, 50
RULE_SAMPLES = 5000
SAMPLES = 2_000_000

#: Rounds at full rarity: the range of the automatic choice, and the most that may be asked for.
FEWEST_ROUNDS, MOST_ROUNDS, ROUNDS = 3, 20, 1000
#: Rounds that only raise the rarity.
STAGES = 40

#: A path is cut after its share of a round's steps, but never before `PATH_STEPS`.
ROUND_STEPS, PATH_STEPS = 100_000_000, 1000
#: No round begins after this many steps.
STEPS = 1_000_000_000

#: Variance minimisation keeps the hits of this many rounds, and stops adding a round's at this many entries.
POOL_ROUNDS, POOL_ENTRIES = 6, 1_000_000
#: The states of a table among which it keeps likely loops likely.
CYCLE_STATES = 2000

#: What is kept of a large model: transitions, and times that it grows.
TRANSITIONS, GROWTHS = 2_000_000, 4000
#: The methods that take basis functions, and how many.
BASIS_METHODS, BASIS_FUNCTIONS = ("amc", "asa"), 64

#: Each learner's name in full.
LEARNERS = {
    "ce": "cross-entropy",
    "amc": "adaptive Monte Carlo",
    "asa": "adaptive stochastic approximation",
    "vm": "variance minimisation",
}
