"""Why samples are missing, where the input says so: a masked pixel or a rejected lead is no gap.

Whoever leaves samples out sets them to NaN, and adds a boolean coordinate whose attribute
``left_out`` is the status to give. A recipe's coordinate ``rejected`` says the same in words.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._shared.maps import LEFT_OUT


@dataclass(frozen=True)
class Reasons:
    """The status of each window, should it lack samples."""

    statuses: tuple[str, ...]
    codes: Any  # over (..., window), lazy if the input is: each a place in `statuses`

    def name_gaps(self, status: np.ndarray) -> None:
        """Replace "gap", in place, in an array over (estimator, ..., window)."""
        named = np.array(self.statuses, dtype=object)[self.codes].reshape(status.shape[1:])
        np.copyto(status, named, where=status == "gap")


def reasons_of(
    array: xr.DataArray, dim: Hashable, starts: np.ndarray, lengths: np.ndarray | int
) -> Reasons | None:
    """Return None if the input gives no reason. `starts` and `lengths` are the windows'."""
    flags = [
        (str(coordinate.attrs[LEFT_OUT]), coordinate)
        for coordinate in array.coords.variables.values()
        if LEFT_OUT in coordinate.attrs and coordinate.dtype == bool
    ]
    if "rejected" in array.coords and array["rejected"].dtype.kind in "OU":
        flags.append(("rejected", array["rejected"].variable != ""))
    if not flags:
        return None
    # A later flag wins, and one that covers a whole trace should.
    flags.sort(key=lambda pair: dim not in pair[1].dims)
    codes = xr.Variable((), 0)
    for code, (_, flag) in enumerate(flags, 1):
        if dim in flag.dims:
            count = flag.cumsum(dim).pad({dim: (1, 0)}, constant_values=0)
            flag = count.isel({dim: starts + lengths}) > count.isel({dim: starts})
        codes = xr.where(flag, code, codes)
    sizes = {name: size for name, size in array.sizes.items() if name != dim}
    statuses = ("gap", *(status for status, _ in flags))
    return Reasons(statuses, codes.set_dims(sizes | {dim: len(starts)}).data)
