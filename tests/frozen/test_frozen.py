"""No number changes by accident. `cases.py` says how to renew one that is meant to."""

import json

import numpy as np
import pytest

from tests.frozen.cases import CASES, OUTPUTS, compute

# Far above what another CPU's rounding does, and far below any change of method. A value near zero
# is held to the second share, of the largest value of its variable.
RELATIVE, OF_LARGEST = 1e-5, 1e-7
# `auto` works in single precision, and its curves magnify another library's rounding.
OF_A_PROBABILITY = 1e-4


@pytest.mark.parametrize("name", CASES)
def test_outputs_are_as_frozen(name):
    frozen = json.loads((OUTPUTS / f"{name}.json").read_text(encoding="utf-8"))
    found = compute(name)
    assert frozen
    for key, values in frozen.items():  # so a method may gain variables, but not lose any
        if found[key].dtype.kind in "OU":
            assert list(found[key]) == values, key
        else:
            expected = np.array(values, dtype=float)
            largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
            atol = OF_A_PROBABILITY if key.endswith(": confidence") else OF_LARGEST * largest
            np.testing.assert_allclose(found[key], expected, RELATIVE, atol, err_msg=key)
