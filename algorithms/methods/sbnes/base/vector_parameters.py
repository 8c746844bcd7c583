"""The constants of SBN-ES for objectives with constraints or residuals.

"Tuned" means chosen on the problems of `benchmarks/vectors/` that are not held out. Lengths are in
the descent's scales, which begin at half the width of the region that is searched first.
"""

# The trust region (Nocedal and Wright 2006, algorithm 4.1 and section 18.5)
FIRST_RADIUS = 0.5  # tuned
NORMAL_SHARE = 0.8  # of the radius, for the step toward the constraints (as there)
NEWTON_REACH = 10  # tuned: a step onto the constraints of up to so many radii is just shortened
RADIUS_SLACK = 1.25  # a step within this factor of the radius has the right length
LEAST_RATIO, POOR_RATIO, GOOD_RATIO = 1e-3, 0.2, 0.7  # of the actual to the predicted decrease
RADIUS_GROWTH = 2.5  # tuned: after a good step
RADIUS_CUTS = (0.2, 0.5)  # the range of the factor after a rejected step
LONGEST_RADIUS = 30  # in lengths of the last step
LEAST_DAMPING = 1e-7  # as a share of the damping that surely suffices; less loses precision
DAMPING_ROUNDS = 12  # the most tries at a step of the right length

# The merit function
PENALTY_MARGIN = 1.2  # the penalty is exact once it exceeds the multipliers' norm
FEASIBILITY_SHARE = 0.3  # of the predicted decrease is due to the constraints (their eq. 18.36)
# Tuned: in one measurement, the unit of the objective and of a constraint fall by at most this
OBJECTIVE_DECAY, CONSTRAINT_DECAY = 0.3, 0.8
# Tuned: growths of the violation, as shares of the step, that make it middling and unacceptable
VIOLATION_GROWTHS = (0.1, 0.5)
RESTORING = 0.1  # a step restores the constraints if it would leave this share of the violation

# Steps that need no new Jacobian, all tuned
CORRECTIONS = 4  # the most second-order corrections of one step
CORRECTION_GAIN = 0.05  # the least that one must predict, as a share of the step's own decrease
CORRECTION_LENGTH = 0.6  # and its greatest length, as a share of the step
SECANT_GAIN = 0.15  # the least that a secant step must predict, in recent gains of one call
SECANT_RATIO = 0.3  # after a step with a lower ratio, the Jacobian is measured
SECANT_CALLS = 3  # and after so many times the calls that this takes
RESTORATIONS = 8  # the most steps with which a descent ends on the feasible side
ROUNDED_SINGLY = 4  # so many integers are each rounded both ways, the others to the nearest number

# Differences
# Tuned: as a share of the last step. The slopes of a Lagrangian cancel, and so must be accurate.
STEP_SHARE, FIT_STEP_SHARE = 1e-3, 0.05
SHORTEST_DIFFERENCE, USUAL_DIFFERENCE, LONGEST_DIFFERENCE = 1e-10, 0.02, 0.1  # the last with noise
# Tuned: the least effect of a variable for which its step is lengthened. The slopes of a value
# vanish at a minimum, whereas a weak parameter of a fit must still be resolved.
LEAST_EFFECT, LEAST_FIT_EFFECT = 0.1, 1e-4
SAFE_DIFFERENCE = 5e-4  # a shorter forward difference may be spoiled by rounding that has not shown
STEP_JITTER = 0.2  # steps vary by this share, so that exact outputs do not look rounded
RETRIES = (-1.0, 0.3, -0.3)  # multiples of a difference step whose call failed

# Noise
ROUNDINGS = 4  # the rounding errors that an output may have gathered
NOISE_POINTS = 7  # on the line along which noise is measured
NOISE_MARGIN = 1.5  # a cubic through so few points absorbs part of their noise
NOISE_LINE = 0.015  # tuned: the length of the first line
LEAST_RADIUS = 10  # in difference steps, when the differences have been changed
LINE_FALL = 3  # tuned: each later line is this much shorter
NOISE_FALL = 10  # measured noise that falls by this factor from one line to the next was curvature
FAINTEST_STEP = 0.01  # tuned: with measured noise, a step that predicts this share of it is tried
RIPPLE_LENGTH = 0.03  # tuned: residuals that bend fully within this length are checked for noise
SMOOTH_ORDER = 1.3  # a model's error falls with the square of the step, a wrong slope's with 1
SMOOTH_LENGTH = 0.02  # tuned: longer steps say nothing about that order
# Tuned: one step, and several, that predict less than so many errors may fail by noise alone
SETTLED_NOISES = (5, 100)
RECOVERIES = 3  # more careful measurements, in a row, before a descent ends

# Curvature and scales
UPDATE_COSINE = 0.2  # tuned: over √w; with a smaller cosine an update is too large to trust
ISOTROPIC_COSINE = 0.7  # tuned: between a step and the change of a gradient
LEAST_SIZING = 0.5  # tuned: the objective's Hessian shrinks by at most this factor in one update
SEPARABLE_MISS = 0.3  # tuned: the share of a change that a diagonal Hessian may miss
DIAGONAL_PRIOR = 1e-3  # a variable's move says little if its square is this share of the mean
MOST_CURVATURES = 2e7  # entries of the outputs' Hessians; further outputs are taken as linear
SLOW_FALL = 0.8  # a sum of squares that keeps this share has large residuals (Fletcher and Xu 1987)
SCALE_PRIOR = 1.0  # tuned: the weight of the present scales against one step's evidence
SCALE_RANGE = 100  # tuned: the most that a scale departs from its variable's size
WIDENING = 30  # of the scale of a variable whose effect is lost in the noise

# The pattern of the Jacobian
NARROW_ROW = 16  # an output that depends on no more variables has a small Hessian of its own
WIDE_SHARE = 0.25  # an output that depends on a larger share of the variables joins no group
LEAST_HELD = 0.4  # tuned: with so many active constraints a variable, measure only along them
FEWEST_FOR_GROUPS = 12  # with fewer variables, moving several at once saves too little
FEWEST_FOR_TESTS = 40  # with fewer, group tests cost about as much as moving each variable alone

# The end of a descent, all tuned
STALL_JACOBIANS, STALL_DISTANCE = 20, 0.01  # so many that cover less are held up by a kink
INFEASIBLE_JACOBIANS, INFEASIBLE_FALL = 6, 0.9  # so many in which the violation keeps this share
MOST_BLOCKINGS = 8  # failed calls that cut steps short; two accepted steps make up for one

# Restarts, all tuned
PATIENCE = 16  # descents in a row that find nothing new
REPEAT_WEIGHT, FAILURE_WEIGHT = 2, 4  # one that finds the best again, or gives up, counts so often
SAME_MINIMUM = 1e-6  # the share by which two values of one minimum may differ
RESTART_WIDTHS = (1, 2, 4, 8, 16)  # of the neighbourhoods of the best point, in first regions
BASIN_SPREAD = 0.01  # the strategy has chosen a basin once its spreads have fallen to this share

# The augmented Lagrangian
FIRST_PENALTY = 10  # tuned: over d, in standard deviations of the values and of the constraint
PENALTY_BALANCE, PENALTY_PACE = 10, 5  # k1 and k2 (Dufossé and Hansen 2021)
MULTIPLIER_DAMPING = 5  # d_γ (the same)
