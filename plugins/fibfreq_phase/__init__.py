from fibfreq_xr.plugin import Estimator, hookimpl


@hookimpl
def fibfreq_estimators() -> list[Estimator]:
    return []
