"""What came after 1.0 never breaks a program that used the name first."""

import numpy as np
import pytest

import fibfreq_xr as ff
from fibfreq_xr.plugin import Output, estimator
from tests.signals import labelled, tone

DATA = labelled(tone([5.0, 7.0], duration=8), 500)
pytestmark = pytest.mark.usefixtures("own_registry")


def test_a_users_output_keeps_its_name_beside_auto():
    @estimator("mine", outputs={"confidence": Output("", "high or low", str)})
    def mine(x, fs, band):
        return {"frequency": np.full(len(x), 5.0), "confidence": ["high"] * len(x)}

    with pytest.warns(ff.FibfreqWarning, match="'auto' leaves out its 'confidence'"):
        result = DATA.fibfreq.estimate(["auto", mine])
    assert result.confidence.values.tolist() == [["", ""], ["high", "high"]]
    assert ff.consensus(result, "trace").frequency.values[1] == 5


def test_the_vf_preset_has_its_own_band_and_the_options_of_human():
    result = DATA.fibfreq.estimate("icd", preset="vf")
    assert result.attrs["band"] == [2.5, 12] and (result.hold == 0.156).all()


def test_advice_is_given_once_with_a_count():
    @estimator("advising")
    def advising(x, fs, band):
        return {"frequency": np.full(len(x), 5.0), "_advice": ["Look twice."] + [""] * (len(x) - 1)}

    with pytest.warns(ff.FibfreqWarning, match="1 of 8 estimates: Look twice") as caught:
        assert "_advice" not in DATA.fibfreq.estimate(advising, window=2)
    assert len(caught) == 1
