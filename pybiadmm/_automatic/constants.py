"""The constants of the automatic route, in the order of its stages.

They were chosen together on public tables with known classes. Accuracy is flat around them, so a
change that helps one table usually costs as much on another.
"""

# Which features the samples are compared in
SAMPLE_FEATURES = 1000  # from 250 to 4,000 do about as well
FEWER_FEATURES = 5  # if those show no pattern, this many times fewer are tried: noise can hide one
FEWEST_FEATURES = 25  # below this, the features that vary most by chance would show a pattern
CELL_FEATURES = 2000  # single cells need more, since each cell has reads of few
TESTED_CELLS = 400  # a pattern in so many single cells spares the test on all of them
NARROWEST_CELLS = 200  # features; in a smaller panel, a cell's total is signal and not depth

# The samples' coordinates
CLIP = 4.0  # standard deviations; a value beyond this would be a component by itself
CELL_CLIP = 10.0  # likewise for single cells, where one read of a rare gene exceeds 4
GROSS_MADS = 3.0  # likewise for a whole checkerboard, where gross entries inflate every deviation
MEAN_WEIGHT = 16  # a sample's mean is mostly loading or depth, so it counts as this many features
OUTLIER_LEVERAGE = 0.8  # a sample that holds this share of a component is an outlier
UNEVEN_NOISE = 1.35  # the ratio of noise variances, beyond chance, that a checkerboard may have
FEW_SAMPLES = 16  # up to so many, there are too few neighbours for modularity to be trusted first

# The convex problem and its path
MOST_SAMPLES = 12_000  # in the problem; more cost time and resolve no further types
MOST_BLOCK_FEATURES = 1500  # likewise for the features of a checkerboard
SAMPLE_NEIGHBORS = 10  # edges for each point, at most; more would join small clusters to large ones
LEAST_SIZE = 0.35  # times sqrt(n); a smaller group is no cluster, and its points are unassigned
MOST_UNASSIGNED = 0.35  # with a greater share unassigned, the path did not decide the level
MOST_CLUSTERS = 100  # a finer level cannot be read
UPPER = 0.8  # how far up its range of log gamma a level is taken, where most points have joined
# Among many points, large clusters fuse in quick succession, and single points decide in which
# order. Long steps of gamma would skip some of those levels, and their scores vary by about TIE.
MANY_POINTS = 5000  # from so many, the steps are short, and of tied levels the coarsest is taken
TIE = 0.015
SUCCESSION = 2.0  # times the best gamma; a cluster that lasts longer is a rare type, and no tie

# Certifying a level
PATIENCE = 1000  # iterations; more are needed only where large clusters are about to fuse
RETREAT, RETREATS = 0.94, 4  # gamma is then multiplied by this, up to so many times
KEPT_CLUSTERS = 2 / 3  # the exact solution must have this share of the level's, or gamma retreats

# Choosing the samples' level
BIC_EXCESS = 1.5  # the most variance that Gaussian clusters may leave, over that of the noise
BIC_MEMBERS = 3.0  # their least mean size, since enough tiny clusters fit any shape
BIC_HANDFUL = 6  # so many clusters may be smaller
REPLICATE_ALPHA = 0.03  # the test for replicates is made for each count, so it is stricter than 5%
RESOLUTION = 0.45  # of the modularity, at 100 samples; at the usual 1, a broad class is cut up
RESOLUTION_GROWTH = 0.1  # the power of n by which it grows, since more samples resolve finer types
MODULARITY_NEIGHBORS = 1.5  # times sqrt(n), in the graph whose modularity is taken
SILHOUETTE_WEIGHT = 0.75  # beside the modularity, whose errors it offsets
UNASSIGNED_PENALTY = 0.2  # times the share of the points whose labels the path did not give
CLEAR_SILHOUETTE = 0.65  # from this, a finer level is one of replicates, which modularity misses
UNLIKE = 1.6  # a sample this many times farther from its nearest than is usual is an outlier

# The other levels that are offered
OFFERED = 3  # levels, with the fit's own
SIMILAR_LEVELS = 0.7  # two levels with a greater adjusted Rand index are not both offered
MOST_OFFERED_CLUSTERS = 60  # that a figure can tell apart

# Which features are in the modules' problem
MODULE_FEATURES = 3000  # with 1,000, tight programmes are left out; 6,000 find no more
PER_SAMPLE = 60  # features, at most; among few samples, pure noise fills every direction
MANY_SAMPLES = 20  # from so many, a pattern in a single sample is an outlier and no module
GROSS = 8  # among fewer, an outlier is this many times farther out than nine in ten features vary
CANDIDATES = 6000  # features that are compared with each other, which costs their number squared
PARTNERS = 10  # a feature moves with others if it correlates well with this many

# The modules' coordinates and level
MODULE_COMPONENTS = 48  # enough for a few dozen independent programmes
TEMPER = 0.4  # a component counts by this power of its strength, so that small modules show
MODULE_NEIGHBORS = 20  # in the smoothing and the weights; with fewer, small changes move modules
JUDGING_NEIGHBORS = 15  # in the graph whose modularity judges a level, as is usual for Leiden
SIMILAR_MODULES = 0.9  # modules whose scores correlate above this repeat each other
MOST_REPEATED = 0.5  # a level with a greater share of its features in such modules is passed over
SCORE_NOISE = 0.05  # a level that scores this much below the best counts 1 / e as much
SMALLEST_MODULE = 5  # features, except in narrow tables; fewer correlate by chance

# Membership and markers
PRIOR_DF = 4  # degrees of freedom by which a variance is drawn to what is usual, as in limma
FALSE_MEMBERS = 0.02  # the false discovery rate of members, among the features of the problem
WEAKEST_MEMBER = 0.1  # the least correlation with a module's score; many cells make any significant
WEAKEST_MARKER = 0.4  # the same for a strong marker, which otherwise gets a module of its own
LEADING_MARKERS = 5  # of each cluster, which a reader expects to find in modules
MARKER_T, MARKER_EFFECT = 3.0, 1.0  # the t statistic and Cohen's d from which one is strong
