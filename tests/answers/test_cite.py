import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr.plugin import Reference, estimator

SIGNAL = ff.simulate.sinusoid([5.0] * 4, duration=10, snr=20)


def test_the_paragraph_has_the_settings_of_a_saved_result_and_of_its_tables(tmp_path):
    signal = SIGNAL.assign_attrs(source="PhysioNet vfdb/418").fibfreq.fill_gaps()
    result = signal.fibfreq.preprocess("botteron").fibfreq.estimate(
        ["icd", "avt"], window=4, step=1, preset="af", icd={"span": 7}
    )
    result.to_netcdf(tmp_path / "a.nc")
    text = ff.cite(result)
    assert text == ff.cite(xr.load_dataset(tmp_path / "a.nc")) == ff.cite(ff.summarize(result))
    for words in (
        "0.02 s",
        "span = 7",
        "3 to 12 Hz",
        "4 s, one every 1 s",
        "Malignant",
        ff.__version__,
    ):
        assert words in text.methods
    for author in ("Botteron", "Brüggemann", "Greenwald", "Goldberger AL"):
        assert sum(author in each for each in text.references) == 1
    assert text.bibtex.count("\n}\n") == len(text.references)
    assert text.bibtex.count("{") == text.bibtex.count("}")


def test_nothing_is_invented():
    text = ff.cite(SIGNAL.fibfreq.estimate("avt"))
    assert "simulated" in text and "band" not in text.methods
    assert "Incomplete" in text.references[1] and "year" not in text.bibtex
    with pytest.raises(ValueError, match="records no settings"):
        ff.cite(SIGNAL)


def test_every_published_method_and_recipe_has_a_reference():
    from fibfreq_xr._engine.contracts.registry import registry

    known = [*registry().estimators.items.values(), *registry().recipes.items.values()]
    assert [method.name for method in known if not method.references] == ["auto", "far_field"]


@pytest.mark.usefixtures("own_registry")
def test_a_plugin_declares_its_own():
    @ff.register
    @estimator("mine", references=[Reference(("Doe, J",), 2020, "50% & more"), "A thesis"])
    def mine(x, fs, band):
        return {"frequency": [5.0] * len(x)}

    text = ff.cite(ff.measure(SIGNAL, method="mine"))
    assert text.references[1:] == ["Doe J (2020). 50% & more.", "A thesis."]
    assert r"title = {50\% \& more}" in text.bibtex and "[2, 3]" in text.methods
