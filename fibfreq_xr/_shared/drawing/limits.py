"""The limits of a map's colours. A tight scale would paint noise or rounding as a pattern."""

import numpy as np

NARROWEST = 0.1  # of the rate: an answer within 5% either way counts as right
_KEPT = (0.02, 0.98)  # the quantiles between which values are no outliers
_MARGIN = 0.05  # of the range, so that a whole region does not sit on the end of the scale
_HERTZ_MARGIN = 0.25  # Hz


def colour_limits(values: np.ndarray, narrowest: float | None = None) -> tuple[float, float]:
    """Span all but the outliers, and at least `narrowest`: by default, that share of the median."""
    if not (values := values[np.isfinite(values)]).size:
        return 0.0, 1.0
    low, high = np.quantile(values, _KEPT)
    low, high = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
    narrowest = NARROWEST * abs(float(np.median(values))) if narrowest is None else narrowest
    if high == low and not narrowest:
        narrowest = abs(high) * NARROWEST or 1.0
    spare = max(narrowest - (high - low), 0) / 2
    shift = max(spare - low, 0) if values.min() >= 0 else 0  # no negative rates or counts
    return low - spare + shift, high + spare + shift


def limits_of_all(values: np.ndarray, units: object) -> tuple[float, float]:
    """Span every value, in whole hertz for a rate. Among a few leads, none is an outlier."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    if units == "Hz":
        return max(np.floor(low - _HERTZ_MARGIN), min(low, 0)), np.ceil(high + _HERTZ_MARGIN)
    return (low - 0.5, high + 0.5) if low == high else (low, high)
