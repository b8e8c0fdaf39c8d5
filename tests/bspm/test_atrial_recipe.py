"""The "atrial" recipe on simulated leads, where the atrial signal is known exactly."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_bspm._beats import find_beats
from fibfreq_bspm._shifts import cut, paste

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FEW = [14, 54, 85, 110, 150]


def leads(rows=FEW, **settings):
    return ff.simulate.torso(**{"duration": 20, "n_bad": 0} | settings).isel(lead=rows)


def atrial(data, **options):
    return data.fibfreq.preprocess("atrial", **options)


def error_share(result, **settings):
    """RMS error over the true atrial RMS, in the band that matters."""
    alone = leads(**settings | {"heart_rate": None, "mains": None, "drift": 0, "noise": 0})
    truth = atrial(alone, cancel=False, lowpass=20)
    return ((result - truth).std("time") / truth.std("time")).values


def one_lead(values, fs=250):
    return xr.DataArray(values, dims="time", attrs={"fs": fs})


@pytest.mark.parametrize(
    "settings",
    [
        {"fs": 128, "mains": 60},
        {"fs": 360, "mains": 50, "ectopic_share": 0.3},
        {"fs": 2000, "mains": 60, "duration": 10},
        {"heart_rate": 150},
        {"heart_rate": 40},
        {"rows": 85},
    ],
    ids=str,
)
def test_the_atrial_waveform_is_recovered(settings):
    raw = leads(**settings)
    after, before = (
        np.median(error_share(atrial(raw, lowpass=20, cancel=cancel), **settings))
        for cancel in (True, False)
    )
    assert after < min(0.7, before / 3)


def test_beats_are_found_and_ectopic_ones_get_their_own_shape():
    raw = leads(ectopic_share=0.25, drift=0, mains=None)
    beats = find_beats(raw.values, 256)
    true = np.flatnonzero(raw.beat)
    np.testing.assert_allclose(beats.positions, true, atol=0.06 * 256)
    assert len(set(zip(beats.shapes, raw.beat.values[true], strict=True))) == 2
    assert len(set(beats.shapes)) == 2


def test_beats_are_aligned_to_a_fraction_of_a_sample():
    rng = np.random.default_rng(0)
    true = np.cumsum(rng.uniform(70, 130, 20))
    x = np.exp(-0.5 * ((np.arange(true[-1] + 80)[:, None] - true) / 1.6) ** 2).sum(axis=1)
    found = find_beats(x[None] + 0.002 * rng.standard_normal(len(x)), 128)
    assert np.ptp(found.positions - true) < 0.03


def test_cut_and_paste_equal_the_shifted_function():
    def pulse(t):
        return np.exp(-0.5 * ((t - 50.3) / 2) ** 2)

    starts = np.array([30.37])
    beats = cut(pulse(np.arange(100.0))[None], starts, 40)
    np.testing.assert_allclose(beats[0, 0], pulse(starts + np.arange(40)), atol=2e-3)
    paste(target := np.zeros((1, 100)), beats, starts)
    np.testing.assert_allclose(target[0], pulse(np.arange(100.0)), atol=4e-3)


def test_joins_leave_no_steps():
    result = atrial(leads(noise=0, mains=None, fs=1000, duration=10, ectopic_share=0.2))
    bends = np.abs(np.diff(result.values[:, 500:-500], 2))
    # A step of a tenth of the atrial RMS would bend the curve twice as much as this.
    assert (bends.max(axis=1) < 0.05 * result.std("time")).all()


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (-1e3, 5e4)])
def test_scale_and_offset_change_nothing(scale, offset):
    raw = leads()
    before = raw.copy()
    np.testing.assert_allclose(atrial(raw * scale + offset) / scale, atrial(raw), atol=1e-7)
    xr.testing.assert_identical(raw, before)


def test_gaps_stay_gaps_and_cost_only_themselves():
    raw = leads(duration=30)
    raw[:, 2000:2300] = np.nan
    raw[1, 5000:5003] = np.inf
    raw[2, 4000:5000] = raw[2, 4000]  # the lead is off for a while
    result = atrial(raw, lowpass=20)
    gaps = ~np.isfinite(raw.values)
    gaps[2, 4000:5000] = True
    np.testing.assert_array_equal(np.isnan(result), gaps)
    assert np.median(error_share(result, duration=30)) < 0.55


def test_one_huge_artefact_spoils_only_its_moment():
    raw = leads()
    raw[:, 2000:2010] += 100
    result = atrial(raw, lowpass=20)
    assert (result.rejected == "").all()
    assert np.median(error_share(result)) < 0.7


@pytest.mark.parametrize("mains", [50, 60])
def test_strong_mains_is_removed(mains):
    raw = leads(mains=None)
    hummed = raw + np.sin(2 * np.pi * (mains + 0.03) * raw.time)
    assert (atrial(hummed) - atrial(raw))[:, 256:-256].std() < 0.01  # 1% of the hum


def test_wilsons_terminal_is_subtracted_from_unipolar_leads():
    raw = leads().assign_coords(lead=["ra", "La", "LL", "V1", "II"])
    plain = atrial(raw, cancel=False, wilson=False).values
    result = atrial(raw, cancel=False).values
    np.testing.assert_allclose(result[3], plain[3] - plain[:3].mean(axis=0), atol=1e-10)
    np.testing.assert_allclose(result[4], plain[4], atol=1e-10)
    raw[0] = 0.0
    with pytest.warns(ff.FibfreqWarning) as caught:
        result = atrial(raw, cancel=False).values
    assert "not subtracted, as ra is flat" in str(caught[0].message)
    np.testing.assert_allclose(result[3], plain[3], atol=1e-10)


def test_bad_leads_are_named_among_few_and_can_be_kept():
    raw = leads(list(range(5, 184, 20)))
    rng = np.random.default_rng(0)
    raw[0] = 0.3
    raw[1] += 0.3 * rng.standard_normal(raw.shape[1])
    raw[2] = np.minimum(raw[2], raw[2].median())
    raw[3] = 0.01 * rng.standard_normal(raw.shape[1])
    raw[4, 1000:] = np.nan
    raw[5] *= 1000  # another unit is no fault
    with pytest.warns(ff.FibfreqWarning, match="5 of 9"):
        result = atrial(raw)
    expected = ["flat", "noisy", "clipped", "no heartbeat", "missing", "", "", "", ""]
    assert list(result.rejected.values) == expected
    with pytest.warns(ff.FibfreqWarning):
        kept = atrial(raw, reject=False)
    assert list(kept.rejected.values[[1, 3]]) == ["", ""]


@pytest.mark.parametrize("kind", ["noise", "sine", "saw 4", "saw 5.3", "saw 7", "atria"])
def test_no_beats_is_an_error_that_names_the_way_out(kind):
    time = np.arange(5000) / 250
    noise = np.random.default_rng(0).standard_normal(len(time))
    if kind == "atria":
        data = leads(heart_rate=None)
    elif kind.startswith("saw"):
        data = one_lead(float(kind[4:]) * time % 1 + 0.02 * noise)
    else:
        data = one_lead(noise if kind == "noise" else np.sin(2 * np.pi * 6 * time))
    with pytest.raises(ValueError, match=r"No ventricular beats.*cancel=False"):
        atrial(data)
    assert np.isfinite(atrial(data, cancel=False)).all()


def test_too_few_beats_is_an_error():
    with pytest.raises(ValueError, match=r"Too few beats.*cancel=False"):
        atrial(leads(duration=3, heart_rate=60))


def test_a_steady_rhythm_warns_that_flutter_would_be_lost():
    time = np.arange(5000) / 250
    x = np.exp(-0.5 * ((time % 0.8 - 0.4) / 0.012) ** 2) + 0.05 * np.sin(2 * np.pi * 5 * time)
    with pytest.warns(ff.FibfreqWarning, match="flutter"):
        atrial(one_lead(x))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (one_lead(np.ones(2500)), {}, "every one is flat"),
        (one_lead(np.full(2500, np.nan)), {}, "every one is missing"),
        (one_lead(np.arange(2500.0), fs=50), {}, "at least 100 Hz"),
        (one_lead(np.arange(250.0)), {}, "at least 2 s"),
        (one_lead(np.arange(2500.0)), {"highpass": 200}, "highpass < lowpass"),
        (one_lead(np.arange(2500.0)), {"mains": 0}, "50 or 60"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(ValueError, match=message):
        atrial(data, **options)
