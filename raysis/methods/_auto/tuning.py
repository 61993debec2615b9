"""`Auto`'s tuning constants, each with its reason.

They were set together on the benchmark's problems. Only those of the shortfall bear on the
interval; a poor value of any other costs variance, never bias. Changing one changes the plans, so
run the benchmark and raise `Auto._version`.

A rise is how far the level goes up when its POE falls by a factor e. A margin is the distance from
the fitted location to the level, in noise scales.
"""

import numpy as np

# ---- Rounds

SMALLEST_BUDGET = 40
"""A pilot of two rounds, and two that learn from it."""
ROUNDS_IN_BUDGET = 25
"""Sets the first rounds' size: small rounds learn sooner, but each costs a fit."""
ROUND_SIZES = 10, 200
"""The smallest lets a model be fitted; a larger pilot than the largest teaches little more."""
GROWTH = 0.15
"""Later rounds keep twice this share of the study in flight, so their number grows slowly."""
FIRST_SEARCHES = 1, 2, 4, 7, 11
"""Rounds learnt from at each early search, while the ranking of inputs still changes."""
SEARCH_EVERY = 8
"""Rounds between later searches, over which the study multiplies."""
RUNS_PER_WORKER = 3
"""Planned at a time, for workers to stay busy when runs vary in length."""
MOST_AT_ONCE = 0.2
"""Of the budget, with `lag="auto"`. The first of them are all blind, and count for little."""

# ---- The pilot, the candidates and the shares

GUESSED_POE = 1e-4
"""How far out the pilot goes when the target gives a threshold and no POE."""
PILOT_WORTH = 0.005, 0.15
"""The least and most that a pilot run counts for, beside a steered one."""
REPEATS = 2
"""Pilot runs made twice, to tell the simulator's noise from misfit."""
SCOUTS = 128
"""Points sent to find every dangerous region: several for each mixture component."""
TRIAL_CANDIDATES = 2048
"""Enough to fix the level, and few enough to cost less than the fit."""
CANDIDATES_PER_RUN = 20
"""Keeps the candidates' own error small beside that of the runs."""
MANY_CANDIDATES = 2**17
"""Beyond this, memory matters more than that error."""
COMPONENTS_PER_INPUT = 4
"""Of the focus: enough for both tails of each input, with some to spare."""
MOST_COMPONENTS = 28
"""More would leave each too few points to be fitted to."""
RUNS_TO_LEARN = 50
"""With one input, a round planned from this many runs counts a quarter."""
BROAD_CANDIDATES = 0.25
"""The share drawn broadly, which bounds the weights wherever the focus misses."""
SCOUT_STEPS = (0.8, 0.8, 0.7, 0.7, 0.6, 0.6, 0.6, 0.5, 0.5, 0.5, 0.4, 0.4)
"""Long at first to cross between regions, then short to settle in one."""

# ---- The aim, and the defences against a wrong model

SMALLEST_AIM = 1e-13
"""A threshold that seems rarer than this is approached in stages."""
MOST_RUNS_FITTED = 4000
"""A long study is thinned to this, so that a fit costs no more with age."""
TELLING_EXCEEDANCES = 20
"""With this many, the runs' own quantile may overrule the model's."""
CERTAINTY = 0.9
"""Below 1, so that inputs thought sure to exceed still get some runs."""
LEAST_SCALE = 0.25
"""In rises. Without noise, runs would otherwise crowd onto the fitted edge."""
WIDENING = 1.7
"""The wide defence multiplies the noise by this, for an edge that is misplaced."""
WIDE_RISE = 1.0
"""And adds this many rises, which is what widens it where there is no noise."""
WIDE_SHARE = 0.07
"""The largest defence, since a misplaced edge is the commonest fault."""
DECADES_SHARE = 0.015
"""Spread evenly over the decades of rarity, for a level that is wrong."""
BROAD_SHARE = 0.015
"""Drawn with no model, for a region that it has missed."""
NOISELESS_DEFENCE = 6.0
"""Times those three shares, where only a wrong model can spoil the estimate."""
QUIET_BELOW = 0.15
"""The noisiness under which the defences start to grow towards that."""
EXTRAPOLATED_SHARE = 0.75
"""The most runs that a tail which nothing has shown may draw to itself."""
RUNS_PER_STATE, STATES_SHARE = 25, 0.3
"""Until each declared state has had so many runs, up to this share of a round goes to them."""
LACK_POWER = 8
"""Puts the states with the fewest runs first, so that all are tried before any is tried often."""

# ---- Means

MEAN_REACH = 1e-5
"""The pilot and the broad runs go as far out as for this POE, since a loss may start only there."""
MEAN_TO_LEARN = 0.35
"""Of the runs that a tail takes: a mean needs only the body of the outputs."""
MEAN_OWN_SHARE = 0.05
"""Drawn from the inputs' own law, for a region whose scatter the model understates."""
MEAN_BROAD_SHARE = 0.03
"""Drawn broadly, for rare inputs that give large terms."""
GUESSED_BEYOND, SEARCHED_BEYOND, EXTRAPOLATED_BEYOND = 0.1, 0.5, 10.0
"""In ranges of the outputs seen: how far beyond them the fit is followed by the guess that the
estimate uses, by the search for scatter, and by the search for a tail that is yet to be sampled."""
MOST_OUTWARD_SHARE = 0.3
"""Of a round, for that tail. The fit is often wrong there."""
MOST_MEAN_RUNS_REVIEWED = 20_000
"""Beyond this, the early rounds that may have missed a tail count for next to nothing."""
TOTAL_SETS = 4
"""Of points for the guess's own mean: few, so that each is large, but enough to show its error."""

# ---- Several targets

MOST_SETS = 8
"""Of candidates, one for each target. More targets than this are seldom all apart."""
ALIKE_OVERLAP = 0.5
"""Targets whose densities have more than this in common share their strata."""
LEAST_ALLOCATION = 0.15
"""Of an equal part. Shares cannot follow the allocation, so a starved round spoils the rest."""
FEWEST_MEAN_ROUNDS = 3
"""Before a ladder, for the means' precision to be believed."""
MEAN_MARGIN = 0.8
"""Of the variance that a mean's precision allows: it gets no more runs until the next ladder."""

# ---- The shortfall, which widens the interval

MISSED_BELOW = 0.4
"""A round expected to find less than this of its share has missed the region."""
UNLEARNT = 10
"""Over the runs fitted: the shortfall that their being few may hide."""
MISFIT_SHORTFALL = 0.5
"""What a model that cannot fit a noiseless simulator at all may hide."""
LARGEST_SHORTFALL = 0.5
"""The model's own doubts are too rough to be believed beyond this."""
UNKNOWN_SHORTFALL = 1e6
"""Leaves the interval only its model-free upper bound."""
NOISELESS_BLUR = 0.45
"""Blur is the mean of 1 − s over the exceedances. Above this without noise, the model is lost."""
SPARSE_RUNS = 16
"""For each of many inputs. With fewer, a bend that holds most of the POE may pass for scatter."""
SPARSE_DOUBT = 0.3
"""With a blur and a shortfall below it, the model fits too closely for that."""
SPARSE_SHORTFALL = 4e6
"""Unknown until there are 40 effective exceedances, since ten can all miss such a bend."""
STRAY = 2.5
"""Among many inputs, a run this far above the fit may be all that shows of another region."""
STRAY_SCALE = 40
"""The most, in median residuals, that its scale counts for: a fit explains such runs away."""
STRAY_SHORTFALL = 1e8
"""Exceedances in the known region say nothing of that one, so it takes a thousand."""
FEWEST_EXCEEDANCES = 1.5
"""Effective ones at the limit, below which the target is out of reach."""
MOST_RUNS_REVIEWED = 5000
"""Earlier runs are thinned to this, so that a review costs no more with age."""

# ---- The search for inputs that matter

PROBES = 96
"""Likely runs near the level, enough to know a shift to about a tenth."""
REMOTE_PROBES = 48
"""More, in every direction, which find a small separate region."""
REMOTE = 3
"""Shifts seen only there must be this much larger, as the fit is poorer."""
FEWEST_LIVE = 2
"""So that one wrong ranking cannot leave the model a single idle input."""
SHORTLIST = 12
"""Among more inputs than this, a fit is too noisy to be the last word."""
MOST_PAIRED = 6
"""Inputs whose pairs are probed; the cost grows as their square."""
NOTICEABLE = 0.12
"""A shift of the margin, in noise scales, that is worth steering by."""
NEGLIGIBLE = 0.03
"""Of all inputs' shifts together: less is lost among the others."""

# ---- The metamodel: its fit

FEWEST_RUNS_FITTED = 10
"""Fewer cannot give both a location and a scale."""
SHORT_MARGIN = 1.0
"""From here a run falls short of the level, and so bears on the tail."""
LAW_TRUST = 8
"""Exceedances that the residual law is worth, against those seen."""
MARGIN_BINS = np.array([-1.5, -0.5, 0.5, 1.25, 2.0, 3.0, 4.5, 7.0])
"""Where that law is checked: closely near the level, where the runs are."""
MOST_KINKS = 60
"""With the next two, keeps the terms to about 200, and so a fit quick."""
CONES_BUMPS = (24, 90), (50, 50), (60, 24)
"""For one, two and more inputs. Local bumps help less as inputs are added."""
MOST_PAIRS = 45
"""Every product of ten inputs."""
SCALE_CONES = 16
"""Few, since a residual says much less of the scale than of the location."""
STUDENT_FREEDOM = 10
"""Low enough that one wild run does not bend the surface."""
LEVEL_KINKS = np.array([0.03, 0.15, 0.4, 0.7, 0.93])
"""Quantiles of the location at which the scale's dependence on it may bend."""
SMALLEST_SCALE = 1e-3
"""Of the outputs' spread; it stands in for noise where there is none."""
POINTS_AT_ONCE = 1024
"""So that the terms stay in cache."""
LOYALTY = 2.0
"""How closely a term's prior variance follows its family's, in observations."""
VARIANCE_RANGE = 1e-10, 1e3
"""Of that prior. Outside it the system cannot be factorised reliably."""

# ---- The metamodel: its terms

CONE_TIP = 0.02
"""The radius over which a cone's tip is rounded, so that it has a gradient."""
BUMP_REACH = 1.5
"""In distances to the fourth nearest bump, so that neighbours overlap."""
WEAKEST_STRETCH = 0.5
"""Shared by the directions in which nothing has been seen to change yet."""
KINSHIP = 2.0
"""In reaches: how far apart bumps still share evidence of their size."""
FAMILY_SHARES = np.array([10, 0.3, 0.3, 0.3, 0.3, 0.3, 30, 1, 1, 0.1])
"""Starting prior variances: constant, slopes, squares, products, kinks, cones, bumps, radius,
and each declared state's own level and slopes."""
MOST_STATE_TERMS, MOST_STATE_SLOPES = 300, 120
"""For one input, and in all. More would make a fit slow, and few runs would bear on each."""

# ---- Simulators without noise, and many inputs

MANY_INPUTS = 12
"""With more, a noisy simulator is kriged too, and the focus keeps to a few directions."""
QUIET_TO_LEARN = 0.5
"""Of the runs that a noisy simulator takes, but to a higher power."""
QUIET_ROUNDS = 6
"""At least so many first rounds, so that a large study can afford to learn many regions."""
QUIET_CANDIDATES = 3
"""Times as many. Once the model is exact, their error is all that is left."""
CAREFUL_TRIES = 5
"""For each component of the focus. With one, two of twenty regions may share a component."""
SLOPE_MARK = 10.0
"""The length that a point's uphill direction counts for: well above a region's own width."""
MOST_TRIALS = 4
"""Sets of trial candidates, each drawn from the focus that the last one gave."""
TRIAL_WORTH = 400
"""Equally weighted points. A set that is worth so many is the last."""
LEAST_MEMBER_SCALE = 0.06
"""In standard-normal distances, so that an exact limit state does not decide far from its edge."""

# ---- The metamodel: the Gaussian process

ROUGH_LENGTH = 2.0
"""Of the part for kinks, in the metric's distances, which are about those of one score."""
SMOOTH_LENGTHS = 0.7, 1.8, 4.5
"""Weighing fixed lengths is far cheaper than fitting one, and has no poor optimum."""
FIRST_AMPLITUDES = np.array([10, 0.3, 0.3, 0.1, 0.1, 0.3, 0.3, 0.03, 0.1, 1, 1e-3])
"""Constant, scores, values, squares, radius; quadric, kinks, the three lengths; noise."""
PLAIN_AMPLITUDES = [10, 1, 1, 0.01, 0.01, 0, 0, 0, 0, 0, 1e-3]
"""Another start, with the terms alone."""
REVIVAL = 1e-4
"""Of those: the least that a fit starts from, so that a part once dropped can return."""
KRIGING_STEPS = 4, 8
"""From the last round's amplitudes, and from none."""
AMPLITUDE_TRUST, MOST_PULL = 0.3, 3.0
"""In runs, and as a factor. A part that no run speaks of drifts back, and keeps its doubt."""
STRETCH_POWER, LEAST_STRETCH = 0.35, 0.2
"""Soften the metric, which would otherwise hide each bend that it has not yet seen."""
SHARP_FROM, SHARPENING, SHARP_STEPS = (400, 6), 2.8, 6
"""From so many runs, in all and for each input, a higher power is tried for so many fits."""
SLOPE_SHARE = 0.1
"""Of the metric. The plane fits the slope, but the output often bends along it too."""
KRIGED_AT_ONCE = 256
"""Points, so that their covariances stay in cache."""
MOST_KRIGED = 400, 6
"""Runs, and more for each input. A fit's cost grows as their cube."""
RIVALS_ABOVE = 0.03
"""The misfit from which the other models are fitted too."""
TERMS_FROM, TERMS_HANDICAP = 60, 0.1
"""The runs, and the lead in surprise, that the model of terms needs: it is blind to gaps."""

# ---- The metamodel: several planes

FACET_INPUTS = 2, 20
"""One input needs no planes, and with more no budget could place them."""
FACET_RUNS, ANNEALED_RUNS = 6, 30
"""For each coefficient of a plane: before planes are tried, and before a fresh start is."""
MOST_PLANES, MOST_ANNEALED = 48, 1500
"""With the runs of a fresh start, these keep a fit under a second."""
PLANE_TRIALS = 6
"""New planes that may fail to pay before the search ends."""
EXACT_PLANES = 1e-3
"""The mean residual, in the outputs' deviations, at which it ends anyway."""
PLANE_LEANS = 3, 1, 1, 0.3, 0.3, 0.1
"""How many runs a plane's last place is worth, at each step."""
SOFTNESS = np.geomspace(0.35, 0.02, 36)
"""Of the maximum, in the outputs' deviations, at each step of a fresh start."""
PLANE_RIDGE = 2.5
"""Times that. It starves the planes that are not needed."""

# ---- The metamodel: outputs piled at a floor or cap

PILE_SHARE = 0.05
"""A smaller share of the runs does the plain fit no harm."""
PILE_RATIO = 3
"""To the commonest other value, since rounded outputs tie everywhere."""
NEWTON_STEPS = 12
"""Fixed, because a probit of separable runs never converges."""
STIFF_SHARES = np.array([1000, 100, 30, 30, 1, 1, 3, 30, 100, 3])
"""As FAMILY_SHARES. A pile says little, so the fit should go straight on through it."""
FEWEST_FOR_SCALE = 15
"""Runs outside the piles that it takes to estimate the noise."""

# ---- The metamodel: the residuals' law

TAIL_SHARE = 0.2
"""The top share to which a tail is fitted: enough runs to tell shapes apart."""
TAIL_SCALES = np.geomspace(0.6, 1.6, 13)
"""Tried for each shape, since the mean excess is itself an estimate."""
PESSIMISM = 0.9
"""The credence below the tail by which the shortfall is judged."""
NORMAL_ODDS = 10.0
"""The prior favours a normal tail, or a few runs would never rule out heavy ones."""

# ---- Splitting: ladders and rounds. A depth is minus the log of a probability.

PILOT_SHARE = 0.08
"""Of a ladder's runs: enough to fit the trend, and to pass the first depth."""
CHAINS_FACTOR = 0.136
"""Times runs^0.75, so 48 chains for 2,500 runs. Half or twice as many do worse."""
MOST_WIDENED = 1.5
"""Times as many, with `lag="auto"` and the workers for them. More cost over half again in MSE."""
FEWEST_CHAINS = 16
"""With fewer, the error cannot be estimated. A small budget then stops short, and says so."""
USUAL_LADDER = 2500
"""The first ladder of a study that may stop at a precision. Each later one doubles the study."""
NEXT_LADDER = 2.0, 0.25
"""The runs, over the last ladder's, that are worth a new one: if it stopped short, and if not."""
FIRST_DEPTH = 2.3
"""The top tenth of the pilot, as in subset simulation."""
FASTEST_CLIMB = 0.55
"""In depth per round. Beyond it the chains cannot spread as fast as they are culled."""
OVERSHOOT = 0.3
"""Past the goal, so that there are runs at the far end of the interval too."""
ROUNDS_AT_GOAL = 2
"""Left for gathering runs around the level."""
MOST_BEYOND_RUNS = 2.0
"""The rung waits this far beyond the highest run, as it must where outputs are tied."""
SLOPE_SPAN = 3.0
"""The depths over which the tail's slope is taken, to guess how rare a threshold is."""
DEEPEST = 60.0
"""That guess goes no further: no budget would."""
BRANCH_HASTE = 1.6
"""Times the even pace. A joint failure tends to prove rarer than it seemed from further down."""
BRANCH_FADING, LEAST_BRANCH_SHARE = 0.7, 0.2
"""A system's branch gets chains as this power of its probability, and at least this part."""

# ---- Splitting: deadlines

RUNS_TIMED, DEADLINE_QUANTILE, DEADLINE_MARGIN = 200, 0.9, 1.2
"""A deadline is this margin over this quantile of the latest runs, so it refuses under a tenth."""
SOONEST_DEADLINE = 0.25
"""In seconds. A busy machine alone makes quicker runs miss theirs."""
WAITED_NEAR_GOAL = 2.0
"""In depth. With none, slow exceedances made a 700-run ladder's POE a quarter too low."""
SLOW_BY_CHANCE, KEENER, ROUNDS_WATCHED = 1e-3, 20, 4
"""Tests of the highest runs and the latest rounds are keener. A false alarm only costs time."""

# ---- Splitting: the favour

FAVOUR_POWER = 2.5
"""Softer than a threshold, so a move that falls a little short is not lost, but above 1 to hold."""
FAVOUR_KNOTS = np.array([6, 4, 3, 2, 1.3, 0.6, 0])
"""Depths below the rung at which the favour is set. Nothing below the first would be accepted."""
TREND_KNOTS = np.array([-4, -2, -1.25, -0.6, 0, 0.5, 1, 1.5, 2.25, 3, 4])
"""Closest where the runs are, to follow a peak such as a turbine's at rated wind speed."""
TREND_TRIM = 0.02
"""Outputs far outside these quantiles are drawn in, so that a sentinel does not bend the trend."""
MOST_BOOST = 2.5
"""A range of the inputs that is further behind than this, in log probability, is let go."""
BOOST_POWER = 3
"""The boost goes as one less this power of the progress, so it lasts until late."""
FORESEEN_SHARE = 1.0
"""The chains put where the outputs' scatter points, over the rest. It is often wrong."""
FORESEEN_POWER = 0.3
"""Flattens that forecast, whose scales are known only to a tenth or so."""
MOST_FORESEEN_BOOST = 7.0
"""With it, a range may be further behind than MOST_BOOST."""
SCATTER_ROUNDS = 12
"""The latest rounds, whose moves show the scatter. It changes on the way up."""
SCATTER_FLOOR = 0.4
"""Of the median residual, added before the logarithm so that tiny ones do not swamp the fit."""
BOOST_BANDWIDTH = 0.3
"""In standard-normal scores: about the knots' spacing."""
WIDE_WORTH = 0.65
"""What a widened pilot run is worth, as a plain one. So many inputs are each widened less."""
MOST_WIDENING = 0.7
"""A deviation of 1.8, which covers rare ranges without asking for absurd inputs."""

# ---- Splitting: steps, on the scale of log tan(arcsin(step))

FIRST_STEP = 0.7
"""Relative to the tail's thickness: right for a flat boundary."""
STEP_RANGE = -1.0, 2.5
"""Likewise. Below it chains would only seem to move, and above it a step is a fresh draw."""
INPUT_STEP_RANGE = -0.7, -0.9
"""The least is relative to the tail's thickness, for inputs that govern; the most is not."""
ROUGH_STEP = 0.0
"""A noise step below this shows a narrow ridge, on which too few moves are accepted to tune the
inputs' step. That then starts from its least, and shrinks with the noise's."""
STEP_SPREADS = 0.3, 0.5
"""For the noise and the inputs: enough to show how the acceptance falls with each."""
JUMP_SHARE = 0.15
"""Of the moves. Where ranges share a mechanism, jumps carry it across; elsewhere they are lost."""
ACCEPTANCE = 0.44
"""The error is about the same from 0.35 to 0.5, and larger below."""
FEWEST_ACCEPTED = 0.15
"""With a smaller share, the acceptance seems flat in the step only because it is near zero."""
NOISE_SLOPE = 0.8
"""How fast the log acceptance should fall with the noise's step: its rate at that acceptance."""
INPUT_SLOPES = 0.2, 0.8
"""The same for the inputs' step: little, unless the noise's long steps show that it is weak."""
MOST_SHRINKING = 0.6
"""Below the first slope, so that a low acceptance alone cannot shrink the step for ever."""
STEP_GAINS = np.array([0.12, 0.25])
"""A round measures the slopes roughly, so they are averaged over several."""
