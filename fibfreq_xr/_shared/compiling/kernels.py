"""One way to compile a loop."""

from collections.abc import Callable
from typing import Any
from weakref import WeakSet

import numba
import numpy as np
from numba.core import event

from .cache import enable_cache, is_kept
from .notice import announce

_OURS: WeakSet[Any] = WeakSet()


class _Announcer(event.Listener):
    """numba calls it only for what no cache holds."""

    def on_start(self, started: Any) -> None:
        if (dispatcher := started.data["dispatcher"]) in _OURS:
            announce(is_kept(dispatcher))

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop with numba: cached on disk, one thread, and without the GIL.

    Sums may be reordered so that they vectorise; NaN and infinity keep their meaning, and a
    division by zero gives infinity as in NumPy. With no cache and nowhere to write one, the
    loop is compiled once per process. It is compiled anew when anything that it calls or reads has
    changed, in any package.

    See Also
    --------
    lean_kernel, inner_kernel : For loops that create no arrays.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> @dsp.kernel
    ... def rectified(x):
    ...     return np.abs(x)
    >>> rectified(np.array([-1.0, 2.0]))
    array([1., 2.])
    """
    return _compile(function)


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a :func:`kernel` that neither creates nor returns arrays. It is faster.

    See Also
    --------
    kernel : For loops that create arrays.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> @dsp.lean_kernel
    ... def rectify(x):
    ...     for i in range(len(x)):
    ...         x[i] = abs(x[i])
    >>> x = np.array([-1.0, 2.0])
    >>> rectify(x)
    >>> x
    array([1., 2.])
    """
    return _compile(function, _nrt=False)


def inner_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a :func:`lean_kernel` that only other kernels may call. It compiles faster still.

    See Also
    --------
    lean_kernel : The same, but Python can call it.

    Examples
    --------
    >>> from fibfreq_xr import dsp
    >>> @dsp.inner_kernel
    ... def slope(before, after):
    ...     return (after - before) / 2
    >>> @dsp.lean_kernel
    ... def is_rising(before, after):
    ...     return slope(before, after) > 0
    >>> is_rising(1.0, 3.0)
    True
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def _compile(function: Callable[..., Any], **shortcuts: Any) -> Callable[..., Any]:
    shortcuts |= {"no_cfunc_wrapper": True}
    dispatcher = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath={"reassoc", "contract", "nsz"},
        **{flag: value for flag, value in shortcuts.items() if _is_known(flag)},
    )(function)
    enable_cache(dispatcher)
    _OURS.add(dispatcher)
    return dispatcher


def _is_known(flag: str) -> bool:
    """Say whether this numba has one of its private flags. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, flag)


@inner_kernel
def fill_phasor(cos: np.ndarray, sin: np.ndarray, count: int, first: float, step: float) -> None:
    """Set the first `count` entries to the cosine and sine of ``first + step * i``.

    Each pass rotates what is known to double it, so rounding grows only with log(count).
    """
    cos[0], sin[0] = np.cos(first), np.sin(first)
    c, s = np.cos(step), np.sin(step)
    known = 1
    while known < count:
        more = min(known, count - known)
        new_cos, new_sin = cos[known:], sin[known:]
        for i in range(more):
            new_cos[i] = cos[i] * c - sin[i] * s
        for i in range(more):
            new_sin[i] = sin[i] * c + cos[i] * s
        c, s = c * c - s * s, 2 * c * s
        known *= 2
