"""The tuned numbers of the aligner. One set serves every collection."""

# Examples
EXAMPLES = 256  # shapes aligned jointly; the blocks grow with its square
FRAME_EXAMPLES = 32  # shapes with a known frame among them
PIN_WEIGHT = 3.0  # votes of a pinned shape
HANDS_COMPARED = 48  # shapes; more tell nothing new
TWO_HANDS_SHARE = 0.15  # of all variance; left and right teeth give 0.3, and furniture under 0.07

# The up axis
TILT_SEARCH_DEGREES = 25  # around an axis
SHARED_TILT_DEGREES = 5.0  # the median; upright furniture gives 1 or 2, and tumbled shapes over 15
GIVEN_TILT_DEGREES = 10.0  # the same for an axis that the user has named
LYING_GAIN = 0.2  # share by which another axis must fit better
FUZZY_AGREEMENT = 0.1  # correlation of profiles that is beyond chance
SHAPES_MEASURED = 24  # for bases and floors, which are slow to measure
FEW_SHAPES = 8  # whose profiles agree or differ by chance
RESTING_DEGREES = 5.0  # thin feet get few sample points
STANDING_BASE = 0.3  # share of the box that feet must span
USUAL_UP = {"x": 0.5, "y": 1.0, "z": 1.0}  # how likely each axis is to be up

# The first pass
GRID_STARTS = 6  # columns of L that start the power steps
FIRST_SHAPES = 32  # on which the starts are compared
POWER_STEPS = 6  # later ones only drift, which refinement does more cheaply
REFINEMENT_ROUNDS = 5  # of Newton's steps towards the mean
PAPER_JOINTLY = 100  # shapes under the paper's cost, which is quadratic
PAPER_COMPARED_WITH = 32  # of those, for each further shape
SYMMETRY_WEIGHT = 0.35  # of mirror planes, which lock the angle where outlines differ
SYMMETRY_TOLERANCE = 0.04  # correlation within which planes count as equally good
WHITENING = 0.5  # how far proportions are evened out: 0 not at all, 1 wholly
NORMALS_WEIGHT = 0.3  # of the directions of flat faces
EMPHASIS = 0.3  # degree l counts l to this power

# The working frame
FLAT_FACES_WEIGHT = 0.5  # against mirror symmetry
RESTING_BASE = 0.4  # share of the box that feet span, in shapes made to stand
LEVEL_SHARE = 0.07  # of their surface is level or plumb; round shapes have 0.025
THICK = 0.35  # height over width, above which a shape is a dome

# Candidates
UPRIGHT_CANDIDATES = 4  # one a quarter turn
FULL_CANDIDATES = 8  # more gave no gain
APART_DEGREES = 50  # between peaks
SAME_DEGREES = 20  # within which two candidates are one
SPHERICAL_WEIGHT = 0.15  # share of the coarse descriptor in a distance
SETTLE_DEGREES = 20  # a shape is tipped onto its feet from within
WALL_DEGREES = 16  # and turned to its walls from within
WALL_SLOPE = 0.1  # rise of a wall's normal
WALL_SHARE = 0.25  # of the walls must face one way
WALL_LEAD = 2.5  # over any direction nearby, or a tapered seat would pull it askew
FEWEST_WALL_POINTS = 20  # fewer agree by chance

# The second pass
INPUT_POSE_DEGREES = 12  # within which a pose counts as the one a shape came in
INPUT_POSE_FAVOUR = 1.3  # factor on its support: turning must be clearly better
MIRROR_FAVOUR = 0.9  # and so must mirroring
LABEL_STARTS = 4  # from the spectrum
NEAREST_SHARE = 0.1  # of the examples; their distance sets a shape's scale of likeness
SMALLEST_SCALE = 0.01  # squared distance that sampling one shape twice gives
NEARLY_AS_GOOD = 0.75  # share of the best support
SNAP_DEGREES = 6.0  # for a shape quite unlike the others; a close likeness gives its pose more exactly
MISFIT_RATIO = 1.35  # times the usual scale; such a shape may have fallen
STILL_UPRIGHT = 0.96  # cosine of the tilt
STANDING_GAIN = 0.65  # standing up must bring a shape this much nearer to its likes

# Confidence
SAME_TURN_DEGREES = 20  # within which two symmetries are one
CLEAR_LEAD = 0.18  # in log support; about nine in ten poses with this lead are right
FRONTLESS_SHARE = 0.35  # of the examples look the same under a turn, in a kind with no front
OUTLIER_RATIO = 1.7  # times the usual scale
OUTLIER_SCALE = 0.8  # squared distance below which no shape is an outlier
OUTLIER_CONFIDENCE = 0.4  # factor that puts an outlier below one half
