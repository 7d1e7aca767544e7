"""Names for NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Of any element type. Kernels read records' fields as attributes, which no type can say."""
Reals = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Record = Any
"""An element of a record array, inside a kernel."""


Table = Array | list[list[float]]
"""For code that runs both as a kernel and as Python, which reads lists faster."""
