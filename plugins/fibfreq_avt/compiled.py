"""Compile loops that never allocate: counting references to arrays would slow every step."""

from collections.abc import Callable
from typing import Any

from fibfreq_xr.dsp import kernel


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a `kernel` that can neither create nor return an array."""
    return _with_options(function, _nrt=False)


def inner_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a `lean_kernel` that only other kernels may call, which is quicker to compile."""
    return _with_options(function, _nrt=False, no_cpython_wrapper=True)


def _with_options(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    compiled = kernel(function)
    getattr(compiled, "targetoptions", {}).update(options)  # absent if numba is switched off
    return compiled
