"""Every constant of SBN-ES, in sections that each say where their values come from.

A value is from a paper, a limit of the arithmetic or of memory, or tuned. "The families" are those
of `benchmarks/sbnes/families.py`, "CUTEst" is its problems from A to H, and "CEC 2013" is that
year's large-scale suite. Formulas in the dimension stand beside their equation in the code.

- Hansen 2016: The CMA evolution strategy: a tutorial. arXiv:1604.00772.
- Akimoto and Hansen 2020: Diagonal acceleration for covariance matrix adaptation evolution
  strategies. Evolutionary Computation 28(3).
- Auger and Hansen 2005: A restart CMA evolution strategy with increasing population size.
- Gill, Murray, Saunders and Wright 1983: Computing forward-difference intervals.

Lengths are in widths of the region that is searched first: the box, or the neighbourhood of x0.
A spread is a standard deviation of the strategy.
"""

import sys

# Limits of the arithmetic and of memory
EPSILON = sys.float_info.epsilon
TINY = 1e-300  # stands in for zero as a divisor
LARGEST_VALUE = 1e299  # a larger one would overflow, and counts as a failed call
VALUE_RESOLUTION = 4e-15  # values that differ by a smaller share are equal but for rounding
WIDEST_UNBOUNDED_RANGE = 1e60  # keeps covariances finite
NARROWEST_NEIGHBOURHOOD = 1e-30  # keeps the whole range finite in units of the neighbourhood
LARGEST_BATCH = 1024  # bounds the memory of one batch of probes
MOST_DESCENT_VARIABLES = 3000  # beyond this, factorising a dense model takes too long
MATRICES = 15  # the most arrays of d x d doubles that a run holds at one time, as measured
ACTIVE_SET_ROUNDS = 100  # after so many, the step within the bounds that was found must do
# Shares of its diagonal that are added to a model in turn, until it is convex
CONVEXITY_DAMPINGS = (0, 1e-12, 1e-8, 1e-5, 1e-3, 1e-2, 0.03, 0.1, 0.3, 1, 3, 10, 1e2, 1e4, 1e8)

# From the papers, and from pycma's runs on BBOB
SIGMA = 0.2  # the first spread: 2 in a box of width 10
RESTART_INSET = 0.1  # a restart begins at least this far from each bound
DOUBLINGS = 9  # of the population, after which it starts small again
PLATEAU_GROWTH = 0.2  # of log sigma when values tie (Hansen 2016, appendix C)
STAGNATION_GENERATIONS = 120  # plus 30 d / population (Hansen 2016, appendix B.3)
STAGNATION_HISTORY = 0.2  # the share of the run that is looked at (the same)
STAGNATION_ENDS = 0.3  # the share of that history at each end that is compared (the same)
CONCAVE_FLATTENING = 0.2  # Powell's damping (Nocedal and Wright 2006, procedure 18.2)
LEAST_BACKTRACK = 0.1  # the share of a failed step that is tried next (the same, section 3.5)
# Powers of value over noise that balance the errors of a central and of a second difference
CENTRAL_POWER, SECOND_POWER = 1 / 6, 1 / 4

# Runs and restarts: tuned on BBOB and the families
CLEAR_GAIN = 1e-9  # a smaller share of a value may be rounding
NEGLIGIBLE_GAIN = 1e-12  # as a share of the fall from the first value, or of 1 if that is less
PATIENCE = 4  # runs that find nothing new end a search without a budget
POLISHING_SIGMA = 2e-3  # the spread of a run that refines the best point
SIDE_SHARE = 0.05  # of the evaluations may go to each kind of look aside, such as a new survey
HOPELESS_PROGRESS = 1e-3  # recent progress, as a share of the lag behind the best value
SMALLEST_COORDINATE = 1e-6  # coordinates nearer to zero are resolved no finer than this one
SMOOTHING = 0.2  # the weight of the newest value in a running mean

# The neighbourhood of x0: tuned on CUTEst
GENEROUS_RANGE = 0.1  # a start that needs a smaller share of its range sets the scale itself
SMALL_BY_CHANCE = 0.1  # over d: one random start in 20 has an entry below this share of the median
FEWEST_INTEGERS = 10  # the whole numbers that a neighbourhood holds at least
WIDENING = 4  # of the neighbourhood, for each restart that stays near the start

# The landscape: tuned on BBOB, the families and CEC 2013
SMOOTHNESS_SCALE = 0.01  # curvatures are compared over a typical step and over this share of it
SMOOTH_TOLERANCE = 0.5  # by which they may differ where a descent is worth trying
QUADRATIC_TOLERANCE = 1e-3  # and where the curvature is taken to be the same everywhere
RUGGED_RATIO = 10  # of the near curvature to the far one, among many local minima
LEAST_RIDGES = 2  # local maxima on a ray that show the same
RAY_LENGTHS = (1e-3, 0.25, 32)  # the shortest, the longest and their number
SHORT_STEP = 1e-3  # the first step that looks for noise or curvature, in spreads
LONGEST_STEP = 0.1
NOISE_LINES = (SHORT_STEP, 0.03, 1)  # lengths of the lines along which noise is sought, in spreads
ROUNDINGS = 8  # the rounding errors that a value may have gathered

# The strategy: tuned on BBOB and the families
FOLD_MARGIN = 0.002  # the half-width of the parabola that folds space at a bound
WIDEST_SPREAD = 0.4  # of a variable, as a share of its range
FLAT_GENERATIONS = 10  # of equal values that end a run
SHRINK_LIMIT = 0.2  # the least share of a conditional variance that one update leaves
MOST_DENSITY = 0.5  # a fuller network is no faster than the remainder alone
RANK_ONE_GAIN = 1.5  # c_1, as a multiple of Akimoto and Hansen's
BOOST_FADES = (10, 30)  # the dimensions between which a dense shape loses its faster rates
REST_GENERATIONS = 9  # without a descent, at the start of a run and after an infeasible point
WAIT_GROWTH = 3  # of the wait after each descent from the mean; the first is its cost

# The descent: tuned on CUTEst and BBOB
LONG_STEP_SPREADS = 2.5  # the first step
RADIUS_GROWTH = 3  # a first try is at most this many times as long as the last step
CENTRAL_ITERATION = 4  # in this one the curvature along each direction is measured too
PROJECTED_LENGTHS = (0, 0.03, 0.1, 0.3, 1)  # tried at the bounds; 0 stands for the nearest one
SETTLED_NOISES = 1e3  # a step whose predicted decrease is fewer errors may fail by rounding alone
MOST_BLOCKINGS = 3  # steps in a row that failed or infeasible points cut short
KINK_MISFIT = 0.45  # a larger share of the slope left by line searches shows kinks
KINK_ITERATIONS, SLOW_DECAY = 5, 0.5  # at kinks, gains must fall so far in so many iterations
PROGRESS_ITERATIONS = 3  # between two looks at the progress
QUICK_DECAY = 0.1  # of the gains over that span; a descent that converges faster needs no survey
SURVEY_ITERATIONS, SURVEY_EVALUATIONS = 6, 200  # it waits for both; quick decay adds the first
HESSIAN_GRADIENTS = 2.1  # a Hessian that costs no more gradients is measured at every step
STALE_SHARE = 0.1  # of the largest drift, from which a variable is measured again

# Its differences: tuned on CUTEst
QUANTA = 3  # the latest values whose last bits are looked at; a value errs by as many quanta
ROUND_VALUE = 1e-6  # a last bit above this share of the first gain is not due to rounding
NOISE_SURPRISE = 30  # measured noise replaces the assumed if it is this many times larger
LEAST_LONG_STEP = 4.0  # in square roots of the noise, so that a second difference stands out
VISIBLE_BEND = 3  # the errors that such a difference must exceed
SHORTEST_DIFFERENCE = 1e-12  # as a share of a coordinate; such a step shows only noise
LONGEST_DIFFERENCE = 0.3  # in first steps

# Its line search: tuned on CUTEst
LINE_SHARE = 0.3  # of an evaluation's mean gain, which one more value must be predicted to bring
EXTRAPOLATION = 10  # the most that one try lengthens a step by
BRACKET_SHARES = (0.7, 0.6)  # of the way to the point before and after the best, at most
BACKTRACK_FROM_FAILURE = 0.2  # the share of a step that is tried next if it gave no value
STEEP_WALL = 10  # a rise of so many gains says little about the minimum before it
MOST_LINE_TRIES = 10

# The survey of links: tuned on the families and CEC 2013
PRIOR_DEGREE = 2  # the links that each variable is expected to have before any test
HIGHEST_PRIOR = 0.25  # keeps an untested pair unlikely when there are few variables
INCONCLUSIVE_TEST = 4  # a test that finds no link, but proves nothing, divides its probability so
PRIOR_GRACE = 50  # evaluations for each variable before a user's prior is checked
SURVEY_STEPS = (0.01, 0.2)  # the shortest and the longest
LEAST_INTERACTION = 1e-10  # of the two effects; long sums of large terms err by about this much
GROSS_INTERACTION = 1e-3  # the same, for the final check of the links
CHECKS = 3  # pairs of sets in that check
PILOT_PAIRS = 12
FEW_VARIABLES = 50  # with so few, measuring every pair's curvature is soon affordable
TOO_DENSE = (0.5, 0.9)  # the share of pilot pairs that ends the survey, for few and for many
SMALL_GROUP = 12  # up to this many members, every pair is tested; smaller blocks are not cut
GROUP_DENSITY = 0.9  # the share of sampled pairs that must interact in a larger group
VISIBLE_EFFECT = 3e3  # in rounding errors, for a test to clear the variable that has it
FAINT_LINK = 4.0  # if a typical link is below this many tolerances, others were probably missed
MOST_QUERIES = 32  # variables whose neighbours are sought side by side
QUERY_SPACING = 6  # unsearched groups for each of those, as two in one group waste evaluations
LEAST_WEIGHT = 1e-6  # of a pair that is believed to be free
SURVEY_ALLOWANCE = 25  # evaluations for each variable, after which a survey pauses
VISIBLE_OVER_NOISE = 1e4  # a second difference should be this many times the noise
VISIBLE_OVER_VALUE = 1e-7  # and this share of the value
TYPICAL_LINK = 0.5  # the mixed curvature of a link, as a share of its two variables' own
NEGLIGIBLE_CURVATURE = 6e-4  # as a share of that, in an exact measurement
NEWEST_CURVATURE = 0.7  # the weight of the newest such measurement, against all earlier ones
HIGHEST_DENSITY = 0.8  # of links, from the pilot pairs alone: jitter in the values looks the same
MOST_DIGITS = 12  # values with more are not taken to be rounded to decimals
EXACT_ON_GRID = 1e-3  # with integer variables, a last digit above this share of a value is exact

# Searching blocks apart: tuned on the families and CEC 2013
FEWEST_VARIABLES = 10  # with fewer, all are searched at once
MANY_VARIABLES = 300  # with more, blocks are looked for early, and always searched apart
FEW_LINKS = 4  # for each variable; so few curvatures are always worth measuring
MOST_CUT = 0.3  # the share of a component's links that may run between its groups
CUT_PATIENCE = 10  # evaluations for each of their links, for which those groups stay apart
LEAST_WINDOW = 20  # iterations, or one a variable, over which a block's descent must speed up
RESOLUTION_GAIN = 100  # a fall of the values by this factor is a reason to measure again
REVEALING_FALL = 1e3  # the same for a survey, which may then see what rounding hid
MEASUREMENT_REST = 4  # times its cost is spent before a ray or such a survey is repeated
SETTLED_SPREADS = 300  # a run cannot make up a height of so many spreads of its values
RESTART_GAIN = 0.05  # the share of a ridge's height that a block's restart is expected to gain
RESTART_SHARE = 0.6  # of the evaluations, at most, while some block can still be refined
MOST_FAILURES = 3  # of a block's restarts in a row

# The search along one variable: tuned on separable ellipsoids and Rastrigin, Ackley and Schwefel
# functions. numba compiles these in, so a change needs its cache of `line_kernels` cleared.
LOPSIDED = 10.0  # a bracket whose sides differ by more is first narrowed on its long side
NEAREST_SAMPLE = 1e-3  # a parabola's shortest step, as a share of the bracket's short side
KINK_GAIN = 0.01  # the share of the rise to the lower neighbour that a kink might still give
GAP_SAMPLES = (6, 12, 300)  # allowed at first, for each further local minimum, and at most
GAP_ODDS = 0.1  # that a sample in a gap leads to the gain that seems possible
GAP_STEEPNESS = 2.0  # of a hidden minimum, against the best one
GAP_MIDDLE = 0.3  # a gap is cut no nearer to its ends than this share
LEAST_GAIN_RATE = 1e-6  # of the best line's, for another to join its batch

# Recombination: tuned on BBOB and CEC 2005
MUTATIONS = 10  # for each variable, without a worthwhile gain, end it
PATIENCE_FOR_A_SUM = 8  # times as many, if the objective is a sum of parts
MUTATION_ROUNDS = 8  # the whole takes at most this many times its patience
WORTHWHILE = 0.05  # a share of the whole gain; polishing finds smaller ones faster
UNIFORM_MUTATIONS = 0.4  # the share that draws from the whole range
MUTATION_STEPS = (0.01, 0.3)  # the shortest and the longest spread of the others

# Asynchronous runs: tuned on the families, with simulated run times
OVERDUE_CALLS = 8  # a point goes out again after so many mean run times without a result
SPREAD_OF_LENGTHS = (1, 0.9, 1.1, 0.75, 1.3, 0.55, 1.7, 0.35, 2.4, 0.15, 4, 0.05)  # tried at once
QUORUM = 1 / 3  # the share of those lengths whose values are waited for
WIDE_CALLS = 50  # every pair's curvature is measured if that takes no more calls for each worker
CHEAP_LINKS = 3  # for each variable; with no more, a full Newton step costs only a few gradients
WATCHDOG_STEPS = 8  # such steps that are taken without finding a lower point than the descent's
WATCHDOG_WAIT = 20  # the descent's iterations before the second series; later ones wait longer
CURVED_PAIR = 0.9  # the probability of a link that such a descent has measured at one point
SURVEY_WORKERS = 4  # the survey's narrow batches keep so many busy; with more it waits longer

# Estimates under noise: statistical conventions, not tuned
MARGIN_ERRORS = 2  # standard errors that make a difference clear
OUTLIER_ERRORS = 3  # standard deviations beyond which a call may be an outlier
TARGET_ERRORS = 5  # by which a prediction must beat the target; three must then be shown
LEAST_REPLICATES, MOST_REPLICATES = 6, 100  # for one estimate; the most are for the last
FIRST_ESTIMATE = 60  # calls before the first, so that it takes a tenth of them
WEAK_LINK = 0.03  # as a share of a typical link: a misfit of the model may cause so much
DECISIVE_ERROR = 0.3  # the same share: with a larger error a pair is undecided

# The regression. Unless they say otherwise, these are tuned on the problems marked for tuning in
# `benchmarks/sbnes/noisy_problems.py` and `small_budgets.py`. Radii are those of its ellipsoid.
MOST_REGRESSION_VARIABLES = 100  # beyond this a fit takes too long
MOST_POINTS = 200  # distinct ones in a fit, or four a variable; the same
BROAD_VARIANCE = 100.0  # of an unrestricted coefficient, in units of the values' own
LEAST_NOISE = 1e-13  # the least σ² in those units, which keeps the fit well conditioned
FIRST_VARIANCE = 0.05  # the first guess at each variance, in those units
LEAST_VARIANCE = 0.01  # of each part of the model, as a share of the noise, so that it can recover
PASSES = 3  # of the estimate of the variances, for each batch
INERTIA = 0.3  # the degrees of freedom that the last estimate of a variance counts for
GROSS_ERRORS, USUAL_SHARE = 6, 0.6  # an outlier misses by so many times this quantile of the misses
WINDOW = 2.5  # the radius within which calls are used
SAMPLE_RADII = (0.5, 1.2)  # they differ, which tells third-order terms from slopes
FIRST_STEP = 2  # along each axis, in spreads
WIDEST_REGION = 0.3  # the largest spread, as a share of a variable's range
INTEGER_SPREAD = 0.5  # the least spread of an integer, in whole numbers
RESHAPING = 0.25  # the power of the curvature by which an axis shrinks; ½ would make a level set
MOST_RESHAPING = 0.5  # of the logarithm of an axis, in one step
ROUNDNESS = 0.3  # the share of the slope that is added to each curvature for that purpose
SETBACK = 0.3  # a step is taken back if it rises by this share of the height of the surface
RETREAT = 0.7  # the factor by which the ellipsoid then shrinks
AVOIDANCE = 0.1  # the share by which it is shortened toward a failed call
GAIN_SLACK = 0.5  # the misfit that is allowed, as a share of the predicted gain
PENALTY = 100.0  # of a constraint that the model cannot meet, against the objective; not tuned

# The regression under noise, tuned in the same way
NOISY_POINTS = 0.3  # in the smallest batch, for each variable, besides two
GROWTH_POWER, GROWTH_LIMITS = 0.15, (0.6, 1.5)  # of the ellipsoid's answer to its misfit
EFFORT_GROWTH = 1.25  # of a batch, after a step that is within its error
BATCH_SHARE = 0.1  # of the calls so far, at most
MODEL_BATCHES = (8, 25)  # the fewest and the most batches whose points fill a fit
SETTLED_GAP = 0.003  # in standard deviations of the noise
REFINING_SHARE = 0.3  # of the calls of a run that lost, which then go to the leader
RESTART_ROOM = 5  # times the calls of the first run must be left for it to end
SLIGHT_NOISE = 1e-7  # a descent goes first if two calls differ by a smaller share
HANDOVER_NOISES = 5000  # the rise of the first steps after such a descent, in errors

# The regression on a small budget, tuned in the same way
SMALL_BUDGET = 25  # calls for each variable
WIDE_VARIABLES = 20  # with more, a descent first tests whether the landscape is rugged
WIDE_POINTS = 0.1  # in a batch, for each variable, besides two
RIPPLE_WEIGHT = 0.3  # of the ripples in the misfit, as they average out
NARROWING_POWER, NARROWING_LIMITS = 0.2, (0.7, 1.25)  # of the ellipsoid's answer to its misfit
