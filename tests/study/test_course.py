"""A study of any output, and of its course from the onset."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from matplotlib.figure import Figure

import fibfreq_xr as ff
from fibfreq_xr.cli import main
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
SLOPES, SIZES, ONSET = {"control": -0.04, "drug": -0.08}, {"control": 1.0, "drug": 0.5}, 7.0
VF = {"VF": (ONSET, None)}


def first_rate(heart):
    return 7 + heart / 4


def slowing(rate, slope, seconds, fs=250):
    """Simulated: nothing until the onset, and then a tone whose rate falls steadily."""
    since = np.arange(round((ONSET + seconds) * fs)) / fs - ONSET
    noise = np.random.default_rng(0).normal(0, 0.005, len(since))
    return np.sin(2 * np.pi * (rate * since + slope * since**2 / 2)) * (since >= 0) + noise


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("cohort"), []
    for heart, (fs, units, gain) in enumerate([(250, "mV", 1), (257, "V", 1e-3), (500, "uV", 1e3)]):
        for drug, slope in SLOPES.items():
            x = gain * SIZES[drug] * slowing(first_rate(heart), slope, 20 + 10 * heart, fs)
            labelled(x, fs).assign_attrs(units=units).to_netcdf(folder / f"{heart}{drug}.nc")
            rows.append({"file": f"{heart}{drug}", "subject": f"h{heart}", "drug": drug})
    return folder, rows


@pytest.fixture(scope="module")
def study(cohort):
    return ff.study(*cohort, by=VF, method="centroid", outputs="all", window=2.5)


def test_slopes_and_sizes_come_out(study):
    table = study.by_subject("drug")
    np.testing.assert_allclose(table.slope_hz_per_s, table.drug.map(SLOPES), rtol=0.02)
    np.testing.assert_allclose(table.amplitude, 2 * table.drug.map(SIZES), rtol=0.03)
    np.testing.assert_allclose(
        table.amsa, table.frequency_hz * table.amplitude / 2, rtol=0.15
    )  # leakage
    assert (table.attrs["amsa_units"], table.attrs["median_slope_units"]) == ("mV Hz", "mV/s")


def test_the_time_course_counts_from_the_onset(study):
    course = study.time_course()
    assert list(course)[:5] == ["subject", "drug", "label", "since_onset_s", "frequency_hz"]
    assert sorted(set(course.since_onset_s)) == [1.25 + 2.5 * k for k in range(16)]
    start = course.subject.str[1].astype(int).map(first_rate)
    expected = start + course.drug.map(SLOPES) * course.since_onset_s
    np.testing.assert_allclose(course.frequency_hz, expected, rtol=0.005)
    sizes = study.time_course("amplitude")
    np.testing.assert_allclose(sizes.amplitude, 2 * sizes.drug.map(SIZES), rtol=0.03)
    with pytest.raises(ValueError, match="describes a whole episode"):
        study.time_course("slope_hz_per_s")


def test_the_course_follows_the_table_and_a_review(tmp_path):
    for name in "ab":
        labelled(slowing(7, -0.05, 30), 250).to_netcdf(tmp_path / f"{name}.nc")
    episodes = pd.DataFrame({"start": [ONSET], "end": [37], "label": "VF"})
    review = ff.Review(ff.read(tmp_path / "a.nc"), tmp_path / "a.review.csv", episodes=episodes)
    review.remove_episode(ONSET)
    review.set_episode(17, 37, "VF")
    review.exclude(22, 27)
    study = ff.study(tmp_path, by=episodes)
    study.table = study.table.query("subject == 'a'").reset_index(drop=True)
    course = study.time_course()
    assert course.since_onset_s.tolist() == [2.5, 12.5, 17.5]
    np.testing.assert_allclose(course.frequency_hz, 6.5 - 0.05 * course.since_onset_s, rtol=0.01)


def test_the_figure_has_each_groups_median_and_count(study):
    ax = study.plot_time_course("drug", ax=Figure().subplots())
    medians = {line.get_label().strip(): line for line in ax.lines if line.get_linewidth() > 1}
    assert medians["drug"].get_xydata()[0] == pytest.approx((1.25, 7.15), abs=0.02)
    assert ax.child_axes[0].lines[0].get_ydata().tolist() == [3] * 8 + [2] * 4 + [1] * 4
    assert (
        study.plot("drug", variable="amsa", ax=Figure().subplots()).get_ylabel() == "amsa (mV Hz)"
    )


def test_any_column_is_compared_and_reported(study, tmp_path):
    found = study.compare("drug", variable="amplitude")
    assert not [name for name in found if name.endswith("_hz")]
    assert found[["variable", "units"]].values.tolist() == [["amplitude", "mV"]]
    assert found.difference.item() == pytest.approx(-1, abs=0.03)
    methods = ff.cite(found).methods
    assert "compared in amplitude" in methods and "amplitude spectrum area (amsa)" in methods
    study.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "amsa (mV Hz)" in page and "The rate from the onset" in page
    with pytest.raises(ValueError, match=r"no numeric column 'amsaa'.*Did you mean 'amsa'"):
        study.compare("drug", variable="amsaa")


def test_units_that_cannot_be_converted_are_named(tmp_path):
    for name, units in (("a", "mV"), ("b", "counts")):
        labelled(tone(5, 100, 10), 100).assign_attrs(units=units).to_netcdf(tmp_path / f"{name}.nc")
    study = ff.study(tmp_path, by=None)
    with pytest.warns(ff.FibfreqWarning, match="amplitude in mV, counts"):
        study.plot("subject", variable="amplitude", ax=Figure().subplots())
    assert study.plot("subject", ax=Figure().subplots()).get_ylabel() == "frequency (Hz)"


def test_since_onset_takes_a_part_and_the_slope_is_theil_sens():
    data = labelled(slowing(7, -0.05, 40), 250)
    part = ff.measure(data, VF, since_onset=(10, 20))
    assert (part.n.item(), part.duration_s.item()) == (2, 40) and part.slope_hz_per_s.isna().all()
    assert part.frequency_hz.item() == pytest.approx(6.25, rel=0.01)
    assert "only from 10 s after its onset to 20 s" in ff.cite(part).methods
    assert ff.measure(data, VF, since_onset=(50, None)).n.item() == 0
    rates = data.sel(time=slice(ONSET, None)).fibfreq.estimate("maxp", window=5).frequency
    literal = scipy.stats.theilslopes(rates, rates.time).slope
    assert ff.measure(data, VF, "maxp").slope_hz_per_s.item() == pytest.approx(literal)
    with pytest.raises(ValueError, match="must end after"):
        ff.measure(data, VF, since_onset=(5, 5))


def test_outputs_of_a_consensus_are_those_of_the_leads_that_agreed():
    leads = [size * tone(rate, 250, 10) for size, rate in ((1, 5), (2, 5), (9, 8))]
    data = labelled(leads, 250, ("lead", "time"))
    each = ff.measure(data, None, "centroid", outputs=["amsa"])
    voted = ff.measure(data, None, "centroid", outputs=["amsa"], consensus=True)
    assert voted.amsa.item() == pytest.approx(each.amsa[:2].mean())
    summary = ff.summarize(data.fibfreq.estimate("centroid", window=5), outputs="amsa")
    np.testing.assert_allclose(summary.amsa, each.amsa)


def test_names_that_are_taken():
    data = labelled(tone(5, 250, 10), 250)
    table = ff.measure(data, None, "sinfit", outputs=["amplitude"])
    assert table[["amplitude", "output_amplitude"]].values[0] == pytest.approx([2, 1], rel=0.02)

    @ff.plugin.estimator("mine")
    def mine(x, fs, band, *, outputs=1):
        return {"frequency": np.full(len(x), float(outputs))}

    with pytest.warns(ff.FibfreqWarning, match="outputs goes to the method"):
        assert ff.measure(data, None, mine, outputs=4).frequency_hz.item() == 4
    with pytest.raises(ValueError, match="no numeric output 'verdict'"):
        ff.measure(data, outputs=["verdict"])


@pytest.mark.parametrize(("rate", "seconds", "wander"), [(5, 5, 2), (1.2, 10, 0.3), (0.5, 20, 0)])
def test_the_amplitude_leaves_out_wander_and_keeps_a_slow_transient(rate, seconds, wander):
    time = np.arange(seconds * 250) / 250
    beats = np.exp(-6 * (rate * time % 1)) - np.exp(-30 * (rate * time % 1))
    data = labelled(beats + wander * np.sin(2 * np.pi * rate / 25 * time + 1), 250)
    found = ff.measure(data, window=seconds).amplitude.item()
    assert found == pytest.approx(np.ptp(beats), abs=0.07 * wander + 0.002)


def test_the_command(tmp_path, capsys):
    marks = {"annotation_time": [ONSET], "annotation_text": ["(VF"]}
    labelled(slowing(7, -0.05, 30), 250).assign_attrs(marks).to_netcdf(tmp_path / "a.nc")
    flags = ["--episodes", "-m", "centroid", "--outputs", "amsa", "--since-onset", "0", "10"]
    assert main(["estimate", str(tmp_path / "a.nc"), *flags, "--out", str(tmp_path / "o.csv")]) == 0
    row = pd.read_csv(tmp_path / "o.csv").iloc[0]
    assert (row.n, row.amsa) == (2, pytest.approx(6.75, rel=0.15))


def test_a_stray_window_outside_the_band_is_no_part_of_the_course(tmp_path):
    x = np.r_[tone(5, 100, 10), tone(1.2, 100, 5), tone(5, 100, 15)]
    labelled(x, 100).to_netcdf(tmp_path / "a.nc")
    course = ff.study(tmp_path, by=None, preset="vf").time_course()
    assert course.since_onset_s.tolist() == [2.5, 7.5, 17.5, 22.5, 27.5]
