import warnings

import pytest

from fibfreq_xr.plugin import FibfreqWarning


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", FibfreqWarning)
        yield


@pytest.fixture
def path(tmp_path):
    """A file's name whose extension says nothing."""
    return tmp_path / "recording.export"
