"""The constants of SBN-ES, each with its source.

"Tuned" means chosen on the families of `benchmarks/sbnes/families.py` and on BBOB. Formulas that
depend on the dimension stand where they are used, beside their equation in one of these papers:

- Hansen 2016: The CMA evolution strategy: a tutorial. arXiv:1604.00772.
- Akimoto and Hansen 2020: Diagonal acceleration for covariance matrix adaptation evolution
  strategies. Evolutionary Computation 28(3).
- Auger and Hansen 2005: A restart CMA evolution strategy with increasing population size.

Lengths are in widths of the region that is searched first: the box, or the neighbourhood of x0.
"""

import sys

EPSILON = sys.float_info.epsilon
LARGEST_VALUE = 1e299  # a larger one would overflow in arithmetic, and counts as a failed call
TINY = 1e-300  # stands in for zero as a divisor

# Runs and restarts
DOUBLINGS = 9  # of the population, after which it starts small again (pycma's usual limit)
CLEAR_GAIN = 1e-9  # tuned: a smaller share of a value may be rounding
SIGMA = 0.2  # as in pycma's BBOB runs: 2 in a box of width 10
RESTART_INSET = 0.1  # a restart begins at least this far from each bound, as in those runs
POLISHING_SIGMA = 2e-3  # tuned: for the run that follows a successful recombination

# The strategy
FOLD_MARGIN = 0.002  # tuned: the half-width of the parabola that folds space at a bound
WIDEST_SPREAD = 0.4  # tuned: the largest standard deviation of a variable, as a share of its range
WIDEST_UNBOUNDED_RANGE = 1e60  # keeps covariances finite
PLATEAU_GROWTH = 0.2  # of log sigma when values tie (Hansen 2016, appendix C)
SHRINK_LIMIT = 0.2  # tuned: the least share of a conditional variance that one update leaves
MOST_DENSITY = 0.5  # tuned: a fuller network is no faster than the remainder alone
BOOST_FADES = (10, 30)  # tuned: the dimensions between which a dense shape loses its rate boost

# The end of a run
VALUE_RESOLUTION = 4e-15  # values that differ by a smaller share are equal but for rounding
POINT_RESOLUTION = 2e-16  # the same for coordinates
SMALLEST_COORDINATE = 1e-6  # tuned: coordinates nearer to zero are resolved no finer than this one
HOPELESS_PROGRESS = 1e-3  # tuned: recent progress, as a share of the lag behind the best value
FLAT_GENERATIONS = 10  # tuned: of equal values that end a run
STAGNATION_GENERATIONS = 120  # plus 30 d / population (Hansen 2016, appendix B.3)
STAGNATION_HISTORY = 0.2  # the share of the run that is looked at (the same)
STAGNATION_ENDS = 0.3  # the share of that history at each end that is compared (the same)

# Finite differences, all tuned
SHORT_STEP = 1e-3  # the first step, as a share of a variable's spread
LONGEST_STEP = 0.1
NOISE_LINES = (SHORT_STEP, 0.03, 1)  # lengths of the lines along which noise is sought, in spreads
VISIBLE_OVER_NOISE = 1e4  # a second difference should be this many times the noise
VISIBLE_OVER_VALUE = 1e-7  # and this share of the value
NEGLIGIBLE_CURVATURE = 3e-4  # a mixed curvature, as a share of its two variables' own
EVEN_ODDS_ERRORS = 4.0  # a mixed curvature of this many errors is as likely a link as not

# Descents from within a run, all tuned on BBOB
SMOOTHNESS_SCALE = 0.01  # curvatures are compared at the samples' scale and at this share of it
SMOOTHNESS_RATIOS = (0.6, 1.6)  # between which their ratio lies on a smooth objective
REST_GENERATIONS = 9  # without a try, at the start of a run and after an infeasible point
FIRST_WAIT, WAIT_GROWTH = 1.0, 3.0  # after a descent, in multiples of its cost
WAIT_AFTER_ROUGHNESS = 20  # in multiples of the smoothness test's cost
WAIT_SHARE = 0.1  # or this share of the run so far, if that is more

# The neighbourhood of x0, all tuned on CUTEst
GENEROUS_RANGE = 0.1  # a start that needs a smaller share of its range sets the scale itself
SMALL_BY_CHANCE = 0.1  # over d: one random start in 20 has an entry below this share of the median
NARROWEST_NEIGHBOURHOOD = 1e-30  # keeps the whole range finite in units of the neighbourhood
FEWEST_INTEGERS = 10  # the whole numbers that a neighbourhood holds at least
WIDENING = 4  # of the neighbourhood, for each restart that stays near the start

# The descent, all tuned on CUTEst and BBOB
MOST_DESCENT_VARIABLES = 3000  # beyond this, factorising a dense model takes too long
LONG_STEP_SPREADS = 2.5  # the first step, in the strategy's standard deviations
RADIUS_GROWTH = 3  # a first try is at most this many times as long as the last step
CENTRAL_ITERATION = 4  # in this one the curvature along each direction is measured too
CONCAVE_FLATTENING = 0.2  # of the model, along a step that met negative curvature
# Shares of its diagonal that are added to a model in turn, until it is convex
CONVEXITY_DAMPINGS = (0, 1e-12, 1e-8, 1e-5, 1e-3, 1e-2, 0.03, 0.1, 0.3, 1, 3, 10, 1e2, 1e4, 1e8)
ACTIVE_SET_ROUNDS = 100  # after so many, the step found so far must do
PROJECTED_LENGTHS = (0, 0.03, 0.1, 0.3, 1)  # tried in each round; 0 stands for the nearest bound
LARGEST_BATCH = 1024  # bounds the memory of one batch of probes
LEAST_STEP = 1e-15  # as a share of a coordinate
SETTLED_NOISES = 1e3  # a step that promises less than so many errors may fail by rounding alone
MOST_BLOCKINGS = 3  # steps in a row that failed or infeasible points cut short
MISFIT_RATE = 0.2  # the weight of the newest line search in the mean misfit
KINK_MISFIT = 0.45  # a larger share of the slope left by line searches shows kinks
KINK_ITERATIONS, KINK_DECAY = 5, 0.5  # at kinks, gains must fall this fast to go on
PROGRESS_ITERATIONS = 3  # between two looks at the progress
QUICK_DECAY = 0.1  # of the gains over that span; a descent that converges faster needs no survey
LONGEST_DELAY = 6  # iterations for which quick convergence can put the survey off
MANY_VARIABLES = 300  # with more, blocks are looked for early, and then searched apart
RUGGED_RATIO = 10  # of the curvature close by to that at the strategy's scale
SURVEY_ITERATIONS, SURVEY_EVALUATIONS = 6, 200  # the survey waits for both
HESSIAN_GRADIENTS = 2.1  # a Hessian that costs no more gradients is measured at every step
HESSIAN_SAVING = 1.0  # and each secant update since the last one allows for so many more
STALE_SHARE = 0.1  # of the largest drift, from which a variable is measured again

# Its differences
ROUNDINGS = 10  # the rounding errors that a value may have gathered
QUANTA = 3  # the latest values whose last bits are looked at; a value errs by as many quanta
ROUND_VALUE = 1e-6  # a last bit above this share of the first gain is not due to rounding
NUDGE = 1e-12  # a step so short that it shows only noise, in long steps
NOISY_NUDGE = 1e-9  # a larger relative change after it suggests noise
NOISE_SURPRISE = 30  # measured noise replaces the assumed if it is this many times larger
# Powers of value over noise that balance the errors of a central and of a second difference
CENTRAL_POWER, SECOND_POWER = 1 / 6, 1 / 4
LEAST_LONG_STEP = 4.0  # in square roots of the noise, so that a bend stands out from it
VISIBLE_BEND = 3  # in errors
SHORTEST_DIFFERENCE = 1e-12  # as a share of a coordinate
LONGEST_DIFFERENCE = 0.3  # in long steps

# Its line search
LINE_SHARE = 0.3  # one more value must promise this share of what an evaluation gains on average
EXTRAPOLATION = 10  # the most that one try lengthens a step by
BRACKET_SHARES = (0.7, 0.6)  # of the way to the point before and after the best, at most
LEAST_BACKTRACK = 0.1  # the share of a failed step that is tried next; later tries may be less
BACKTRACK_FROM_FAILURE = 0.2  # the same, where the step gave no value to interpolate
STEEP_WALL = 10  # a rise of so many gains says little about the minimum before it
MOST_LINE_TRIES, MOST_BACKTRACKS = 8, 10  # the rounds of a search that has, and has not, gained

# Ending without a budget
PATIENCE = 4  # runs that find nothing new; one that finds the same minimum again counts twice
NEGLIGIBLE_GAIN = 1e-12  # as a share of the fall from the first value, or of 1 if that is less

# Asynchronous runs, all tuned on simulated run times
OVERDUE_CALLS = 8  # a point goes out again after so many mean run times without a result
SPREAD_OF_LENGTHS = (1, 0.9, 1.1, 0.75, 1.3, 0.55, 1.7, 0.35, 2.4, 0.15, 4, 0.05)  # tried at once
QUORUM = 1 / 3  # the share of those lengths whose values are waited for
WIDE_CALLS = 50  # every pair's curvature is measured if that takes no more calls for each worker
SURVEY_WORKERS = 4  # the survey's narrow batches keep so many busy; with more it waits longer
