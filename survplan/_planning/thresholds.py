"""Where a caution or a sentence of the protocol sets in. The book's calculator is given the same values."""

from survplan._core.cautions import FEW_AT_RISK as FEW_AT_RISK

LEAST_UNEQUAL_ARM = 15  # below this, lopsided trials have missed their power by over 3 points
MOST_EVENTS_CHECKED = 150  # with more, the default formula needs no check by simulation
NOTABLE_GAP = 0.01  # between two powers, beyond any Monte Carlo error
WARNED_GAP = 0.025  # with the check's own error, this catches a true gap of 3 points
TOO_HIGH = 1.3  # a type I error, over the nominal level
SAFE_SDS = 2.33  # a count of events that is this far below the expected total is reached 99 times in 100
OFTEN_NO_EVENT = 0.05  # the probability that a whole study sees no event

# Beyond these, an input is more often a mistake than a choice.
LOW_POWER, HIGH_ALPHA, USUAL_ONE_SIDED = 0.7, 0.2, 0.025
BEST_RATIO_FOR_NON_INFERIORITY = 0.9
MOST_YEARS, HIGH_ANNUAL_RATE = 30, 0.15
