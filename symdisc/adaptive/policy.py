"""The tuning of the adaptive loop. These values move the cost of a run, and no promise.

Format 1 of the journal names its settings by digests alone, so it is read by asking for the same
settings again. tests/journals shows whether a change here still does.
"""

# Where a stage gives up when the user sets no budget.
MAX_DISCOVERY_SHOTS = 500_000_000
MAX_ESTIMATION_SHOTS = 10**9
# Of a budget for a whole run, discovery leaves at least the rest for the estimate.
DISCOVERY_SHARE = 0.8

# Pilots: the screen and the purity.
PILOT_SHARE = 1 / 4
FIRST_PAIRS = 32
PURITY_RELATIVE_ERROR = 0.2

# Choosing a test. Below the first, a few pairs cannot tell the purity from zero. Below the second,
# a test shows its own errors more than the state.
LEAST_PAIRED_PURITY = 0.25
LEAST_FIDELITY = 0.1
# The looks that a single-copy test gets under noise, when the Bell test can follow it.
SINGLE_COPY_RUNGS = 4
# A group that is still open past this rung is near the threshold. Those below it stop waiting.
PATIENCE = 2
MAX_JOINS = 8
FEWEST_SEARCH_SHOTS = 100

# Discovery inside a run. The shares of the blind cost that may be lost on groups which the state
# does not carry: those that `auto` adds, those that its searches suggest, and those that are named.
GUESSED_SHARE, SUGGESTED_SHARE, NAMED_SHARE = 0.085, 0.11, 0.5
# No test passes a group in fewer shots.
LEAST_SAVING = 50
# A forecast can take seconds. So a test is run without one if it is this small a share of the
# cost so far, and at most so many shots.
NEGLIGIBLE_SHARE, NEGLIGIBLE_SHOTS = 0.002, 5000
# Nor is there a forecast for a group below one that costs under this share of blind readout.
AMPLE_SHARE = 1 / 20
# A weak selection is tested again at this part of the tolerance, for this share of its cost.
CLOSER_TOLERANCE, CLOSER_SHARE = 1 / 8, 0.1

# An estimate stops at this share of the accuracy. It is sized for a little less, which saves a
# last tiny round.
ENOUGH = 0.975
# The share of a budget that a check may take from an estimator that needs shots of its own.
CHECK_SHARE = 0.1

# Round trips. A user's sampler gets so many by default; from the second on, a cap changes no plan.
DEFAULT_ROUNDS, AMPLE_ROUNDS = 6, 100
# Multiples of a test's planned size: an exact one's first look, and a step towards the last.
FIRST_LOOK, LAST_LOOK = 1 / 16, 1.4
# A search's one sample of a pure state: pairs times the tolerance, shots along each axis, and shots
# in each unbiased basis. A mixed state's sample and pilot are larger, by at most the last factor.
SEARCH_PAIRS, AXIS_SHOTS, BASIS_SHOTS, MOST_MIXED_GROWTH = 8, 128, 64, 24
# The share of its forecast that an estimate takes at once, and the margin of its last round.
FIRST_ESTIMATE, LAST_ESTIMATE = 0.3, 1.15

# Batches in one-qubit bases. Past this width `auto` judges marginals, from a batch of this size.
MAX_GUESSED_QUBITS, VERDICT_BATCH = 26, 20_000
# Under noise, the widest states that get verdicts, and estimates, from one-qubit bases. The shots
# at which the verdicts end where the user sets no budget, and the steps that lead there.
MAX_NOISY_VERDICT_QUBITS, MAX_NOISY_ESTIMATE_QUBITS = 6, 7
NOISY_VERDICT_SHOTS, VERDICT_GROWTH = 100_000, 4
# An estimate's first batch, the least and the most that the next multiplies the shots by, and the
# limit where the user sets none: every shot is kept.
FIRST_BATCH, LEAST_GROWTH, MOST_GROWTH, MAX_BATCH_SHOTS = 2000, 1.2, 10, 10**7
