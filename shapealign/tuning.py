"""The tuned numbers of the aligner. One set serves every kind of shape; docs/aligner.md says how they are used."""

EXAMPLES = 256  # shapes aligned jointly; time and memory grow with its square
RARE_SHARE = 0.25  # of those, in a larger collection, are chosen for being unlike the rest

# The coarse descriptor
WHITENING = 0.5  # how far proportions are evened out: 0 not at all, 1 wholly
EMPHASIS = 0.3  # degree l counts l to this power
SYMMETRY_WEIGHT = 0.35  # of mirror planes, which lock the angle where outlines differ
SYMMETRY_TOLERANCE = 0.04  # correlation within which planes count as equally good
NORMALS_WEIGHT = 0.3  # of the directions of flat faces

# The up axis
SHARED_TILT_DEGREES = 5.0  # the median, by profiles; upright furniture gives 1 or 2, and tumbled shapes over 15
PLUMB_DEGREES = 0.9  # the median, by mirror planes; posed kinds give under 0.7, and careful scans over 1.1
LYING_GAIN = 0.2  # share by which a shape fits better about another axis, if it has fallen
STANDING_GAIN = 0.65  # standing up must shrink its distance from its likes to this share
BROAD_BASE = 0.35  # share of the box that feet span
LEVEL_SHARE = 0.07  # of the surface is level or plumb in shapes made to stand; round ones have 0.025

# Candidates
PEAKS = 2  # of the fit to the consensus; a third gains nothing
OWN_FAVOUR = 2.0  # factor on a frame that flat faces fix; a fitted one resembles the others by construction
FLAT_SHARE = 0.12  # of the surface faces along the axes of such a frame; chance gives 0.03
MIRROR_FAVOUR = 0.9  # factor on a mirror image, which must be clearly better
PRECISION_DEGREES = 12.0  # of the pose of a shape quite unlike the others
SAME_POSE_DEGREES = 25.0  # poses nearer than this are no rivals
ROUND_BELOW = 0.02  # share of a descriptor that a spin changes; sampling gives up to 0.01, and a mug's handle 0.1

# Votes. Each cue of the fine descriptor has this share in a squared distance:
CUES = {
    "surface": 0.5,  # where the surface lies, by the way it faces
    "mass": 0.6,  # where it lies about its centre, with half its proportions left
    "hull": 0.25,  # how far it reaches in each direction, so that a thin fin counts
    "contact": 0.6,  # how broadly it touches each face of its box
    "soles": 0.8,  # how much of it lies flat against each face, under its centre
    "flatness": 3.0,  # how much of it faces exactly along each axis
    "shells": 0.25,  # the coarse descriptor, which needs no box
}
DAMPING_KNEE = 10.0  # a way of varying is halved if it holds as much variance as this many posed shapes
LIKES_SHARE = 0.1  # of the examples; their distance sets a shape's scale
SHARPNESS = 1.8  # a vote is exp(-SHARPNESS * distance / scale)
SAME_DISTANCE = 0.04  # squared; sampling one shape twice gives a quarter to a half of it

# Priors
PIN_WEIGHT = 3.0  # votes of a pinned shape, for each hundred examples or fewer
HOLD = 1.2  # ratio of votes by which a shape leads, at the least, before any pin
CLEAR_RATIO = 4.0  # of votes, to turn a shape that came square to the axes among posed likes

# Kinds
KIND_GAP = 0.6  # squared distance between two kinds, at the least
KIND_LEAK = 0.06  # share of neighbours across a cut between kinds, at the most, where the gap is 1

# Parts and close fits
ONE_SIDED_SHARE = 0.975  # of a shape is visible at once; views give over 0.98, and open teeth under 0.95
WHOLE_AREA = 0.8  # of the largest shapes' surface; a smaller shape may be a part
ALIKE_FIT = 0.42  # of a whole on its likes, above which a fit can place a part; bones give 0.5, and sofas 0.3
CLOSE_RADII = 0.02  # median distance between surfaces that are nearly the same

# Confidence
CLEAR_FIT_LEAD = 0.08  # in log fit, of a part's best place over its second
CLEAR_LEAD = 0.35  # in log votes; about nine in ten poses with this lead are right
FRONTLESS_SHARE = 0.35  # of the examples look the same under a turn, in a kind with no front
OUTLIER_RATIO = 1.7  # times the usual scale
OUTLIER_DISTANCE = 0.4  # squared; a shape nearer than this to its likes is no outlier
TWO_HANDS_SHARE = 0.15  # of all variance; left and right teeth give 0.3, and furniture under 0.07
