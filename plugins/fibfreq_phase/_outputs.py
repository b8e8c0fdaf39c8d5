"""The result variables that several of these methods share."""

import numpy as np

from fibfreq_xr.plugin import Curve, Output

EXPLAINED_VARIANCE = {"explained_variance": Output("1", "explained variance")}
FIT_OUTPUTS = {**EXPLAINED_VARIANCE, "fit_error": Output("1", "normalised error of the fit")}
AMPLITUDE = {"amplitude": Output("signal", "amplitude of the fitted sinusoid")}
SSA_OUTPUTS = {**EXPLAINED_VARIANCE, "ssa_window": Output("s", "length of the SSA window")}


def fit_outputs(unexplained: np.ndarray) -> dict[str, np.ndarray]:
    """Return `FIT_OUTPUTS` from the residual's share of the sum of squares."""
    return {"explained_variance": 1 - unexplained, "fit_error": np.sqrt(np.maximum(unexplained, 0))}


def error_curve(frequencies: np.ndarray, unexplained: np.ndarray) -> dict[str, Curve]:
    error = fit_outputs(unexplained)["fit_error"]
    return {"error_curve": Curve(frequencies, error, "1", "normalised error")}
