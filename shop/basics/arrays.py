"""The short names of the array types that annotations use."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]  # observations, and the weights of networks
Flags = NDArray[np.bool_]
