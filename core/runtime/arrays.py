"""Names for NumPy arrays, and the records that kernels work in."""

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


def record(integers: str = "", reals: str = "") -> np.dtype[np.void]:
    """A record type with these integer and real fields."""
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.dtype(fields)
