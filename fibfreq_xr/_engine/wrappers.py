"""Numbers inside another library's type: pandas' nullable arrays and pint's quantities."""

from typing import Any

import numpy as np
import xarray as xr


def is_quantity(value: Any) -> bool:
    return hasattr(type(value), "magnitude") and hasattr(type(value), "m_as")


def unwrapped(variable: xr.Variable) -> tuple[Any, str]:
    """Return the bare numbers and the unit that their wrapper had; None if there is no wrapper."""
    if not isinstance(variable.dtype, np.dtype) and variable.dtype.kind in "iuf":
        return variable.data.to_numpy(dtype=float, na_value=np.nan), ""
    # Asking for `data` would load a file's variable, or build an index's.
    held: Any = variable._data
    return (held.magnitude, f"{held.units:~D}") if is_quantity(held) else (None, "")
