from types import ModuleType

import numpy as np
import pytest

import fibfreq_xr as ff
from fibfreq_xr._engine.contracts.registry import Registry
from fibfreq_xr.plugin import Output, estimator, hookimpl
from tests.signals import labelled, tone

DATA = labelled(tone([5.0, 7.0, 9.0]), 500)
pytestmark = pytest.mark.usefixtures("own_registry")


def constant(name, value=5.0, **declared):
    def function(x, fs, band):
        """Always the same."""
        return {"frequency": np.full(len(x), value)}

    return estimator(name, **declared)(function)


def plugin(**hooks):
    module = ModuleType("stranger")
    for name, function in hooks.items():
        setattr(module, name, hookimpl(function))
    return module


def test_registering_again_replaces():
    for value in (5.0, 6.0):
        ff.register(constant("mine", value))
        assert (DATA.fibfreq.estimate("MINE").frequency == value).all()
    assert ff.methods().loc["mine"].tolist() == ["Always the same.", "(registered)", "", ""]
    assert ff.methods().loc["m2m", "options"] == "span=11"


def test_registering_cannot_replace_an_installed_method():
    with pytest.raises(ValueError, match="belongs to fibfreq_xr"):
        ff.register(constant("avp"))
    with pytest.raises(ValueError, match="Decorate"):
        ff.register(len)


@pytest.mark.parametrize(
    ("importer", "message"),
    [
        (lambda: 1 / 0, "failed to load: ZeroDivisionError"),
        (lambda: plugin(fibfreq_estimator=lambda: []), "Did you mean 'fibfreq_estimators'"),
        (lambda: plugin(fibfreq_estimators=lambda: 1 / 0), "failed in fibfreq_estimators"),
        (lambda: plugin(fibfreq_estimators=lambda extra: []), "failed to load"),
        (lambda: plugin(fibfreq_estimators=lambda: [constant("first")]), "belongs to early"),
        (lambda: plugin(fibfreq_estimators=lambda: [len]), "Decorate"),
        (plugin, "has no hook"),
    ],
)
def test_a_broken_plugin_is_named_and_the_rest_work(importer, message):
    registry = Registry()
    registry.load(
        "early", "early-dist", lambda: plugin(fibfreq_estimators=lambda: [constant("first")])
    )
    registry.load("broken", "broken-dist", importer)
    registry.load(
        "late", "late-dist", lambda: plugin(fibfreq_estimators=lambda: [constant("last")])
    )
    (problem,) = registry.problems
    assert "broken-dist" in problem and message in problem
    assert registry.estimators.plugins == {"first": "early", "last": "late"}


@pytest.mark.parametrize(
    "returned",
    [
        {"frequency": 5.0},
        {"frequency": np.ones((3, 1))},
        {},
        np.ones(3),
        {"frequency": np.ones(3), "other": np.ones(3)},
        {"frequency": ["a"] * 3},
    ],
)
def test_a_wrong_return_names_the_estimator(returned):
    with pytest.raises(ValueError, match="estimator 'wrong'"):
        DATA.fibfreq.estimate(estimator("wrong")(lambda x, fs, band: returned))


def test_an_exception_on_one_trace_costs_only_that_trace():
    @estimator("touchy", outputs={"note": Output("", "note", str)})
    def touchy(x, fs, band):
        frequency = np.abs(np.fft.rfft(x)).argmax(axis=1) / 4
        x[:] = 0  # working in place must not spoil the retry, nor the next method
        if (frequency == 7).any():
            raise ArithmeticError("seven")
        return {"frequency": frequency, "note": ["fine"] * len(x)}

    with pytest.warns(ff.FibfreqWarning, match="1 failed.*seven"):
        result = DATA.fibfreq.estimate([touchy, "maxp"])
    np.testing.assert_array_equal(result.frequency, [[5, np.nan, 9], [5, 7, 9]])
    assert result.note.values.tolist() == [["fine", "", "fine"], [""] * 3]
    with pytest.raises(ArithmeticError, match="seven"):
        DATA[1].fibfreq.estimate(touchy)


def test_statuses_and_frequencies_are_made_to_agree():
    returned = {"frequency": [5, -1, 5], "status": ["mine", "ok", "band_edge"]}
    with pytest.warns(ff.FibfreqWarning):
        result = DATA.fibfreq.estimate(estimator("odd")(lambda x, fs, band: returned))
    assert result.status.values.tolist() == ["mine", "no_rhythm", "band_edge"]
    np.testing.assert_array_equal(result.frequency, [np.nan, np.nan, 5])


@pytest.mark.parametrize(
    "requires",
    [
        lambda fs, n: f"{n + 1} samples",
        lambda fs, n, **options: f"{n + 1} samples",
        lambda fs, n, options: f"{n + 1} samples",
    ],
)
def test_requires_speaks_before_any_work(requires):
    with pytest.raises(ValueError, match="'needy' needs 2001 samples"):
        DATA.fibfreq.estimate(estimator("needy", requires=requires)(lambda x, fs, band: 1 / 0))


def test_bad_declarations():
    with pytest.raises(ValueError, match="x, fs, band"):
        estimator("short")(lambda x, fs: {})
    with pytest.raises(ValueError, match="window"):
        estimator("clash")(lambda x, fs, band, *, window=3: {})
    with pytest.raises(ValueError, match="not its options"):
        constant("typo", presets={"mouse": {"hold": 1}})
    with pytest.raises(ValueError, match="separate calls"):
        DATA.fibfreq.estimate(["uzc", constant("units", outputs={"cv": Output("%", "cv")})])


@pytest.mark.parametrize(
    ("frequency", "message"),
    [
        (lambda x: 5 + x.std(axis=1), "scale"),
        (lambda x: np.full(len(x), 5.0 + len(x)), "batch"),
        (lambda x: np.random.default_rng().uniform(3, 9, len(x)), "one call to the next"),
        (lambda x: np.full(len(x), np.nan), "no frequency"),
        (lambda x: 5.0, "shape"),
    ],
)
def test_check_estimator_catches_breaches(frequency, message):
    @estimator("breach")
    def breach(x, fs, band):
        """Breaks one rule."""
        return {"frequency": frequency(x)}

    with pytest.raises(AssertionError, match=message):
        ff.testing.check_estimator(breach)
