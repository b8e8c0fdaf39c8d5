"""Real files open with the values that the format's own library gives."""

import re

import bioread
import edfio
import numpy as np
import pymatreader
import pytest
import wfdb
import xarray as xr

import fibfreq_xr as ff


def test_every_wfdb_record(sample_files):
    headers = sorted(sample_files.rglob("*.hea"))
    assert len(headers) > 50
    for header in headers:
        data, record = ff.read(header), wfdb.rdrecord(str(header.with_suffix("")))
        np.testing.assert_array_equal(data, record.p_signal.T)
        assert data.fs == record.fs
        if len(set(record.units)) == 1:
            assert data.units == record.units[0]
        else:
            assert data.lead_units.values.tolist() == record.units and "units" not in data.attrs


def test_wfdb_by_any_of_its_names_with_annotations(sample_files):
    data = ff.read(sample_files / "vfdb" / "418")
    xr.testing.assert_identical(
        data, ff.read(sample_files / "vfdb" / "418.dat").assign_attrs(source="418.hea")
    )
    assert data.annotation_text[:2] == ["(N", "(VFL"] and data.annotation_time[1] == pytest.approx(
        398.5, abs=1
    )


@pytest.mark.parametrize(
    "name", ["test.bdf", "test_generator.edf", "test_generator.bdf", "test_uneven_samp.edf"]
)
def test_edf(sample_files, name):
    path = sample_files / "formats" / "edf" / name
    file = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(path)
    rates = {signal.sampling_frequency for signal in file.signals}
    if len(rates) > 1:
        with pytest.raises(ValueError, match=f"rate=.*{re.escape(file.signals[0].label)}"):
            ff.read(path)
    for rate in rates:
        signals = [signal for signal in file.signals if signal.sampling_frequency == rate]
        data = ff.read(path, rate=rate)
        np.testing.assert_array_equal(data, [signal.data for signal in signals])
        assert data.lead.values.tolist() == [signal.label for signal in signals]
        assert data.attrs.get("annotation_text", []) == [note.text for note in file.annotations]


def test_named_sines_have_their_frequencies(sample_files):
    data = ff.read(
        sample_files / "formats" / "edf" / "test_generator.edf", leads=["sine 8 Hz", "SINE 15 HZ"]
    )
    np.testing.assert_allclose(data.fibfreq.estimate("maxp").frequency, [8, 15])


@pytest.mark.parametrize("name", ["bti_raw_v7.mat", "bti_raw_v73.mat"])
def test_fieldtrip(sample_files, name):
    path = sample_files / "formats" / "mat" / name
    data, struct = ff.read(path), pymatreader.read_mat(path)["data"]
    np.testing.assert_array_equal(data, struct["trial"])
    assert data.lead.values.tolist() == list(struct["label"]) and data.fs == struct["fsample"]


def test_pfeifer_and_the_optical_movie(sample_files):
    np.testing.assert_array_equal(
        ff.read(sample_files / "pfeifer" / "Run0137.mat"), ff.datasets.pfeifer()
    )
    path = sample_files / "optical" / "controlV.npz"
    movie = ff.read(path, fs=1000)
    assert movie.dims == ("time", "y", "x") and movie.dtype == "uint16"
    np.testing.assert_array_equal(movie, np.load(path)["frames"])


@pytest.mark.parametrize("name", ["r42_test.acq", "nojournal-5.0.1-c.acq"])
def test_acqknowledge(sample_files, name):
    path = sample_files / "formats" / "acq" / name
    for channel in bioread.read_file(str(path)).channels:
        data = ff.read(path, leads=channel.name)
        np.testing.assert_array_equal(data[0], channel.data)
        assert (data.fs, data.units) == (channel.samples_per_second, channel.units)


def test_labchart(sample_files):
    path = sample_files / "formats" / "labchart" / "labchart_file.example.txt"
    with pytest.raises(ValueError, match=r"block=: 0 .* 5 \("):
        ff.read(path)
    blocks = [ff.read(path, block=block) for block in range(6)]
    rows = [
        line.split("\t") for line in path.read_text("latin-1").splitlines() if line[:1].isdigit()
    ]
    np.testing.assert_array_equal(
        np.hstack(blocks).T, [list(map(float, row[1:10])) for row in rows]
    )
    assert (
        sum(len(b.attrs.get("annotation_text", ())) for b in blocks)
        == sum("#" in row[-1] for row in rows)
        > 0
    )
    assert blocks[0].fs == 100 and blocks[0].lead_units.sel(lead="Pressure") == "cmH2O"


@pytest.mark.parametrize("share", [0.001, 0.02, 0.3, 0.7])
def test_truncated_samples_are_refused(sample_files, tmp_path, share):
    sources = [p for p in (sample_files / "formats").glob("*/*") if p.suffix != ".txt"]
    assert len(sources) > 5
    for source in sources:
        path = tmp_path / source.name
        path.write_bytes(source.read_bytes()[: int(source.stat().st_size * share)])
        with pytest.raises(ValueError, match=f"{source.name}.*(?i:truncated)"):
            ff.read(path, rate=1000 if source.suffix == ".acq" else None)
