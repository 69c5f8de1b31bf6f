"""The tuned numbers of the aligner. One set serves every kind of shape; docs/aligner.md says how they are used.

Lengths are in root-mean-square radii of a shape. Distances between descriptors are squared, and a descriptor's length
is about 1. A nat is a factor e in probability.
"""

EXAMPLES = 256  # shapes aligned jointly; time and memory grow with its square
RARE_SHARE = 0.25  # of those, in a larger collection, are chosen for being unlike the rest
SHAPES_MEASURED = 24  # where a few shapes tell enough about all
MANY = 1 / 3  # of the shapes share an axis or a frame, if the collection has one

# The spherical descriptor
SMOOTHING, FUZZY_SMOOTHING = 0.16, 0.2  # the Gaussian's sigma, for clean and for noisy shapes
WHITENING = 0.5  # how far proportions are evened out: 0 not at all, 1 wholly
EMPHASIS = 0.3  # degree l counts l to this power
SYMMETRY_WEIGHT = 0.35  # of mirror planes, which lock the angle where outlines differ
SYMMETRY_TOLERANCE = 0.04  # correlation within which planes count as equally good
NORMALS_WEIGHT = 0.3  # of the directions of flat faces
CLEAR_HAND_LEAD = 0.02  # in fit to the consensus, of one hand over the other; it is worth one nat

# Frames
FRAMES = 5  # of each shape, at the most
PEAKS = 2  # of the fit to the consensus; a third gains nothing
SHAPES_PER_MISS = 50  # if one frame fails no more often among the examples, further shapes try it first
EXACT_DEGREES = 1.5  # within which a face or a mirror plane is exactly square
FLAT_DEGREES = 6  # within which a flat face looks along an axis of a frame that was only fitted
PRECISION_DEGREES = 12  # of the frame of a shape that is quite unlike the others
SAME_POSE_DEGREES = 25  # poses nearer than this are no rivals
SQUARE_SHARE = 0.03  # of the surface looks exactly along each of two axes, in a shape that came square
FLAT_SHARE = 0.12  # of the surface looks along the axes of a frame that flat faces fix; chance gives 0.02

# Neighbours
LEARNED_SHARE = 0.5  # of a distance comes from the network, and the rest from the spherical descriptor
NEIGHBOUR_NATS = 4  # the term is this times the logarithm of the votes
LEAST_VOTE = 0.01  # that every pose gets
NEIGHBOUR_SHARE = 0.1  # of the examples set a shape's scale, which is its mean distance from them
FEWEST_NEIGHBOURS = 3
SHARPNESS = 1.8  # a neighbour's share and its vote each fall by this many nats for one scale of further distance
NEAREST_COUNTED = 0.5  # in scales; a nearer neighbour counts no more
FAR_DISTANCE = 0.5  # at which any neighbour counts one nat less, whatever the scale
NO_OPINION = 0.05  # is added to a shape's affinities, so that one with no neighbour gets few votes
DUPLICATE_DISTANCE = 0.015  # within which two shapes count as one
SAME_DISTANCE = 0.06  # within which two poses look the same

# Upright and arrival
OPINION = 0.5  # mean probability that some pose stands, below which the network has no opinion
OTHER_FRONT = 0.03  # the chance that a kind faces another way than the network thinks
TRUST_NATS = 3  # of evidence that it would take to lower a trust from 1 to 0
ROUGH_DEGREES = 8  # standard deviation about each axis, of shapes that are roughly posed
DECLARED_UP_SHAPES = 2  # a format's declared up axis counts like so many shapes that had it
MARGIN_NATS = 5  # by which another pose must win, to turn a shape in a posed folder
FIRM_LEAD = 0.9  # share of the shapes by which a pose must lead the next commonest, for all of that margin

# Pins
PIN_WEIGHT = 3  # votes of a pinned shape, for each hundred examples or fewer
HOLD_NATS = 0.5  # by which a shape leads, at the least, before any pin

# Finishing
ALIKE_COSINE = 0.75  # with the consensus, below which a fit to it says little
BROAD_BASE = 0.35  # share of its box that a shape's feet span
LEVEL_SHARE = 0.25  # of the surface is level or plumb in shapes made to stand; round ones have 0.1
WALL_SHARE = 0.25  # of the plumb faces look one way, in a shape that has walls
WALL_LEAD = 2.5  # over any other direction nearby, or the sides of a tapered seat would pull it askew
ROUND_BELOW = 0.02  # share of a descriptor that a spin changes; sampling gives up to 0.01, and a mug's handle 0.1

# Duplicates and close fits
IDENTICAL_SPECTRA = 4e-4  # two samples of one shape are nearer than this
DUPLICATE_MISFIT = 0.06  # the mean distance between two samples of one surface is less
DUPLICATE_GAIN = 0.1  # share by which another pose must lie better on a shape's duplicate
ALIKE_DISTANCE = 0.12  # between the descriptors of shapes that are nearly the same
CLOSE_RADII = 0.02  # median distance between surfaces that are nearly the same
CLOSE_REACH = 0.2  # at which ICP starts between such surfaces; a point much farther than its reach hardly counts
MOST_SCALE = 1.25  # by which a fit may grow or shrink a shape

# Kinds
KIND_GAP = 0.6  # distance between two kinds, at the least
KIND_LEAK = 0.15  # share of neighbours across a cut between kinds, at the most, where the gap is 1

# Parts
ONE_SIDED_SHARE = 0.975  # of a shape is visible at once; views give over 0.98, and open teeth under 0.95
WHOLE_AREA = 0.8  # of the largest shapes' surface; a smaller shape may be a part
WHOLE_COVER = 0.92  # of the usual cover; a shape that covers more of the wholes is whole itself
PART_REACH = 0.06  # with which a part's fit is scored
# Of a whole on its neighbours, above which a fit can place a part. A few skulls or teeth give 0.4 or more, and twenty
# mugs or laptops up to 0.38.
ALIKE_FIT = 0.39
GOOD_FIT = 0.8  # share of what can be expected; a search that reaches it is not repeated
FILLED_FAVOUR = 1.15  # on the confidence of filled views; plain ones that agree on their cameras are sure and wrong

# Confidence and hints
CLEAR_NATS = 1.0  # a lead that gives a confidence of one half
NEIGHBOURS_OVERSTATE = 2.4  # a lead by this factor, since similar shapes err alike
CLEAR_FIT_LEAD = 0.08  # in log fit, of a part's best place over its second
OUTLIER_RATIO = 1.7  # times the usual scale
TWO_HANDS_SHARE = 0.15  # of all variance; left and right teeth give 0.3, and furniture under 0.07
