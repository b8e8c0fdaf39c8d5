"""Names that came after release 1.0. A program may have used them first, so the user's own win."""

from .methods import Estimator

LATER_METHODS = {"df": "fibfreq_foa", "centroid": "fibfreq_xr"}  # with the plugin that has each
_LATER_OUTPUTS = {
    "auto": {"confidence", "alternative_frequency", "artefact_share"},
    "dfa": {"spectral_regularity", "spectral_organization"},
    "lorentz": {"peak_height"},
}


def is_later(estimator: Estimator, output: str) -> bool:
    """Say whether a method that 1.0 had gained this output since."""
    return output in _LATER_OUTPUTS.get(estimator.name, ())
