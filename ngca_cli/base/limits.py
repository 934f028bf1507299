"""Sizes past which input is refused before memory is spent on it."""

MAX_FEATURES = 5_000
MAX_COLUMNS = 100_000  # in a file, of which --columns may pick the features
MAX_LINE_BYTES = 16 << 20
MAX_GRID_POINTS = 100
MAX_CENTERS = 2_000
MAX_FOLDS = 100
MAX_MODEL_BYTES = 256 << 20
MAX_AUTO_DIM = 10
MAX_MAGNITUDE = 1e150  # its square still fits a float64
MAX_THREADS = 1_024
