"""Tell a result from what users may pass in its place."""

import xarray as xr


def check_result(result: object, caller: str) -> None:
    if not isinstance(result, xr.Dataset) or not {"frequency", "status"} <= result.keys():
        raise ValueError(
            f"{caller} takes the whole result of estimate, a Dataset with `frequency` and "
            f"`status`: ff.{caller}(data.fibfreq.estimate())."
        )
