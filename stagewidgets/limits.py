"""Sizes beyond which the package refuses, so that a slip cannot exhaust memory."""

MAX_VARIABLES = 200
MAX_LEVELS = 200
MAX_CONFOUNDER_LEVELS = 30_000  # the tree shows only the commonest
MAX_IMPUTED_ROWS = 10**7
MAX_CONTEXTS = 131_072
MAX_TOTAL_COUNT = 10**11  # beyond this, differences of lnΓ lose their precision
MAX_DRAW_BYTES = 4 * 2**30
MAX_COCLUSTERING_CONTEXTS = 16_384
MAX_PAIRWISE_CONTEXTS = 4_096
AUTO_ALL_CONTEXTS = 4_096  # beyond this, wide tables keep only the profiles that occur
AUTO_EXACT_CONTEXTS = 16
MAX_EXACT_CONTEXTS = 20
MAX_GREEDY_CONTEXTS = 1_024
MAX_AVERAGED_VARIABLES = 13
MAX_UPLOAD_BYTES = 200 * 2**20
MAX_SHEET_CELLS = 10**8  # up to a sheet's last row and column
MAX_TABLE_BYTES = 4 * 2**30  # a text table, once decompressed
