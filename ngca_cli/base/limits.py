"""Sizes past which input is refused before memory is spent on it."""

MAX_FEATURES = 100_000
MAX_WHITENED = 5_000  # past this many features, no features × features matrix is formed
MAX_COLUMNS = 101_000  # in a file: the features, and room for what is carried
MAX_LINE_BYTES = 16 << 20
MAX_GRID_POINTS = 100
MAX_CENTERS = 2_000
MAX_LEVELS = 200  # of a category
MAX_CLUSTERS = 100
MAX_FOLDS = 100
MAX_MODEL_BYTES = 256 << 20
MAX_MAGNITUDE = 1e150  # its square still fits a float64
MAX_THREADS = 1_024
MAX_UNPACKED_BYTES = 1 << 30  # of a file that is also more than MAX_EXPANSION times its own size
MAX_EXPANSION = 50
MAX_SHEET_CELLS = 100_000_000
NEARLY_EMPTY = 0.8  # a column or a row with a larger share missing is not filled,
PLENTY_OF_CELLS = 50  # unless the row still has so many: several for each of ten components
MAX_SHEET_SHAPE = (1 << 20, 1 << 14)  # Excel's own
ROWS_PER_DIMENSION = 6  # with fewer, a search finds as much in noise as in clear groups
RECORDING_ROWS = 1_500  # a shorter table is never guessed to be a recording, nor separated unasked
FEWEST_ROWS_PER_LEVEL = 3  # with fewer, a column's words are ids or free text
MOST_CLASSES = 24  # that a figure can tell apart by colour and shape
COMMONEST_CLASSES = 8  # that get a colour where there are more
