"""The estimator contract, as a test that any plugin can run."""

from typing import Any

import numpy as np
import xarray as xr

from ._engine.contracts.registry import registry
from ._engine.run.estimate import estimate
from ._engine.run.explain import explain
from .plugin import Estimator

__all__ = ["check_estimator"]


def check_estimator(
    estimator: Estimator | str,
    *,
    signal: xr.DataArray | None = None,
    band: tuple[float, float] | None = (2.0, 12.0),
    rtol: float = 1e-5,
    **options: Any,
) -> None:
    """Raise AssertionError, saying why, if an estimator breaks the contract.

    It must have a summary, return what it declares, and answer for some trace. Its frequency must
    not change between calls, nor with the signal's scale or offset, the other traces in the batch,
    or windowing. Its explanation, if it has one, must be well formed. Accuracy is not checked.

    Parameters
    ----------
    estimator
        An estimator, or the name of a registered one.
    signal
        Traces that suit the method, as (trace, time). Default: six simulated rhythms of 4 to 8 Hz,
        8 s at 1 kHz, each an oscillation with a sharp deflection per cycle and some noise.
    band, **options
        Passed to ``estimate``.
    rtol
        The relative change in frequency that still counts as none.

    See Also
    --------
    fibfreq_xr.plugin.estimator

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.testing.check_estimator("maxp")
    """
    method = estimator if isinstance(estimator, Estimator) else registry().estimators.get(estimator)
    data = _rhythms() if signal is None else signal.transpose(..., "time").astype(float)
    (trace_dim,) = set(data.dims) - {"time"}

    def require(condition: Any, rule: str) -> None:
        if not condition:
            raise AssertionError(f"The estimator {method.name!r} breaks the contract: {rule}.")

    def run(traces: xr.DataArray, **more: Any) -> np.ndarray:
        try:
            result = estimate(traces, method, options, band=band, quiet=True, **more)
        except Exception as error:
            raise AssertionError(f"The estimator {method.name!r} raised {error!r}.") from error
        require(not (result["status"] == "failed").any(), "it raises on some traces")
        return result["frequency"].values

    def require_same(found: np.ndarray, change: str) -> None:
        same = np.allclose(found, expected, rtol=rtol, atol=0, equal_nan=True)
        require(same, f"its frequency changes {change}: from {expected} to {found}")

    require(method.summary, "it has no docstring to serve as its summary")
    expected = run(data)
    require(np.isfinite(expected).any(), "it gives no frequency for any trace")
    require_same(run(data), "from one call to the next")
    for scale in (1e-6, 3e4):
        require_same(run(data.copy(data=data.values * scale)), f"with a scale of {scale:g}")
    require_same(run(data.copy(data=data.values + 100 * data.values.std())), "with an offset")
    singly = [run(data.isel({trace_dim: i})) for i in range(data.sizes[trace_dim])]
    require_same(np.array(singly), "with the other traces in its batch")
    fs = estimate(data, method, options, band=band, quiet=True).attrs["fs"]
    joined = xr.DataArray(data.values.ravel(), dims="time")
    require_same(run(joined, fs=fs, window=data.sizes["time"] / fs), "when the traces are windows")
    try:
        explain(data.isel({trace_dim: 0}), method, options, band=band, quiet=True)
    except Exception as error:
        raise AssertionError(f"The explanation of {method.name!r} raised {error!r}.") from error


def _rhythms() -> xr.DataArray:
    time = np.arange(8000) / 1000
    cycles = np.array([4.0, 4.7, 5.3, 6.15, 7.05, 7.9])[:, None] * time + 0.3
    lag = (cycles % 1 - 0.5) / 0.012
    noise = np.random.default_rng(0).standard_normal(cycles.shape)
    values = np.sin(2 * np.pi * cycles) - 3 * lag * np.exp(-(lag**2) / 2) + 0.02 * noise
    return xr.DataArray(values, {"time": ("time", time, {"units": "s"})}, ("trace", "time"))
