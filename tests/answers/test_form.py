"""The form of an episode, and the leads that count for its rate."""

import numpy as np
import pandas as pd
import pytest
import scipy.signal

import fibfreq_xr as ff
from fibfreq_bspm import atrial_rate
from fibfreq_xr._episodes.form import is_ventricular, repeatability
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
FS = 250
STEADY = tone(3.1, FS, 20) + 0.4 * tone(6.2, FS, 20)
NOISE = np.random.default_rng(0).normal(size=(2, 20 * FS))
CHAOTIC = 4 * ff.dsp.butterworth(NOISE, FS, 3, 7, 2)[0]


def form_of(samples, label="VT", end=20, **attrs):
    data = labelled(samples, FS).assign_attrs(attrs)
    table = ff.measure(data, {label: (0, end)}, "maxp")
    assert table[["repeatability", "form"]].drop_duplicates().shape[0] == 1
    return table.form[0]


def test_the_form_comes_from_the_signal_and_not_from_the_label():
    assert (form_of(STEADY, "VF"), form_of(CHAOTIC, "VT")) == ("monomorphic", "polymorphic")
    assert form_of(np.r_[STEADY[:3000], CHAOTIC[:2000]]) == "mixed"
    assert form_of(STEADY, end=2.5) == "monomorphic"
    assert pd.isna([form_of(STEADY, "AFIB"), form_of(STEADY, end=1.5)]).all()


def test_the_best_lead_decides_but_not_one_of_hum_or_a_faint_one():
    assert form_of([STEADY, NOISE[0]]) == "monomorphic"
    assert form_of([CHAOTIC, tone(50.0, FS, 20) + 0.001 * NOISE[0], 0 * STEADY]) == "polymorphic"
    assert form_of([CHAOTIC, 0.005 * STEADY], units="mV") == "polymorphic"


def test_which_labels_are_ventricular():
    assert all(map(is_ventricular, ["VT/VF", "vfib", "VFL", "VT 2", "non-sustained VT", "NSVT"]))
    assert not any(map(is_ventricular, ["SVT", "SVTA", "AFL", "N", "aVF", "before VT", "VER", 3]))


def test_repeatability_against_its_literal_twin():
    pieces = np.reshape([STEADY + NOISE[1], CHAOTIC], (-1, 4 * FS))
    filtered = pieces
    for kind, corner in (("highpass", 1.5), ("lowpass", 25)):
        b, a = scipy.signal.butter(2, corner, kind, fs=FS)
        filtered = scipy.signal.filtfilt(b, a, filtered, padtype="even", padlen=3 * FS)
    lags = range(round(0.7 * FS), round(1.5 * FS) + 1)
    literal = [max(np.corrcoef(x[:-lag], x[lag:])[0, 1] for lag in lags) for x in filtered]
    np.testing.assert_allclose(repeatability(pieces, FS)[0], literal, atol=0.03)


def test_a_users_own_column_stays():
    episodes = pd.DataFrame({"start": [0], "end": [20], "label": "VT", "form": "torsades"})
    with pytest.warns(ff.FibfreqWarning, match="leaves out its 'form'"):
        assert ff.measure(labelled(STEADY, FS), episodes).form.item() == "torsades"


@pytest.mark.usefixtures("real_data")
@pytest.mark.parametrize(
    ("record", "start", "form"),
    [("420", 1540, "monomorphic"), ("611", 1198, "monomorphic"), ("422", 1600, "polymorphic")],
)
def test_real_episodes(record, start, form):
    ecg = ff.datasets.physionet("vfdb", record)
    assert ff.measure(ecg, {"VT": (start, start + 30)}, consensus=True).form.item() == form


@pytest.mark.parametrize("how", ["units", "names"])
@pytest.mark.parametrize("consensus", [False, True])
def test_a_pulse_and_a_pressure_do_not_count_for_a_subjects_rate(how, consensus, tmp_path):
    leads = labelled([STEADY, tone(1.5, FS, 20), tone(1.5, FS, 20)], FS, ("lead", "time"))
    if how == "names":
        leads = leads.assign_coords(lead=["II", "Pleth", "ABP 2"])
    else:
        leads = leads.assign_coords(lead=list("abc"), lead_units=("lead", ["mV", "NU", "mmHg"]))
    leads.to_netcdf(tmp_path / "a.nc")
    study = ff.study(tmp_path, by={"VT": (0, 20)}, consensus=consensus)
    assert study.by_subject().frequency_hz.item() == pytest.approx(3.1, rel=0.01)
    assert len(study.table) == (1 if consensus else 3)
    assert ff.cite(study).methods.count("did not count for the rate") == 1


@pytest.mark.usefixtures("real_data")
@pytest.mark.parametrize(("record", "start"), [("422", 1740), ("611", 1200)])
def test_there_is_no_atrial_rate_during_vt_or_vf(record, start):
    result = atrial_rate(ff.datasets.physionet("vfdb", record).sel(time=slice(start, start + 30)))
    assert result.frequency.isnull() and result.status.item() in ("vt_or_vf", "no_rhythm")
