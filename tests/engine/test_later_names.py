"""What came after 1.0 never breaks a program that used the name first."""

import re
from pathlib import Path

import numpy as np
import pytest

import fibfreq_xr as ff
from fibfreq_xr._engine.contracts.later_names import LATER_METHODS, is_later
from fibfreq_xr._engine.contracts.registry import registry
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


def test_a_users_own_df_takes_the_place_of_ours():
    mine = estimator("df")(lambda x, fs, band: {"frequency": np.full(len(x), 3.0)})
    with pytest.warns(ff.FibfreqWarning, match="takes the place"):
        ff.register(mine)
    assert (DATA.fibfreq.estimate("df").frequency == 3).all()


def test_every_name_since_1_0_is_listed_as_later():
    released = (Path(__file__).parents[1] / "package" / "public_api_1.0.0.txt").read_text("utf-8")
    outputs = dict(re.findall(r"^method (\w+)\(.*-> ?(.*)$", released, re.MULTILINE))
    for name, method in registry().estimators.items.items():
        assert (name in LATER_METHODS) == (name not in outputs)
        for output in method.outputs if name in outputs else ():
            assert is_later(method, output) == (output not in outputs[name].split(", "))
