"""The types of arguments that many calls take."""

from datetime import timedelta

import numpy as np

Band = tuple[float, float]  # (low, high) in Hz
Duration = float | str | timedelta | np.timedelta64  # seconds, or text such as "500ms"
# Unless a lazy array's type says that it holds text, saving computes it once more to find out.
LAZY_TEXT = np.dtype("O", metadata={"element_type": str})
