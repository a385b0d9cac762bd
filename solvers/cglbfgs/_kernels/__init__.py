"""Compiled loops over vectors, each with the formula that it computes.

They give the same bits on every processor: `sweep.py` sets the order of every long sum, and all
other arithmetic runs as it is written.
"""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

CHUNK = 1 << 16  # entries in the unit of work that a thread takes
BLOCK = 1 << 9  # entries that stay in the first-level cache between passes
