"""Compiled loops over vectors. Those that start with ``(lo, hi)`` run through `Sweeps`.

Each slices its arrays first: a loop from zero has no negative indices to check, so it vectorises.
"""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

CHUNK = 1 << 16  # entries in the unit of work that a thread takes
BLOCK = 1 << 9  # entries that stay in the first-level cache between passes
