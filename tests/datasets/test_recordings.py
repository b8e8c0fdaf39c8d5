import pytest

import fibfreq_xr as ff
from tests import fetch_data

pytestmark = pytest.mark.usefixtures("real_data")


def test_mouse():
    ecg = ff.datasets.mouse()
    assert ecg.sizes == {"record": 112, "time": 1000}
    assert ecg.sel(record="M15_R01").mouse == 15 and len(set(ecg.mouse.values)) == 7


def test_physionet():
    assert ff.datasets.physionet("vfdb", 418).lead.values.tolist() == ["ECG", "ECG_2"]
    assert ff.datasets.physionet("ludb", "data/2").sizes == {"lead": 12, "time": 5000}
    assert "(VFL" in set(ff.datasets.physionet_annotations("vfdb", "418").note)
    assert len(ff.datasets.physionet_annotations("aftdb", "learning-set/n01", extension="qrs")) > 40


def test_utah():
    assert ff.datasets.pfeifer().sizes["lead"] == 100
    torso = ff.datasets.dalhousie_torso()
    assert torso.sizes["electrode"] == 117 and (torso.triangles.min(), torso.triangles.max()) == (
        0,
        351,
    )


@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
def test_the_command_that_fetches_them_asks_only_for_what_the_folder_has(monkeypatch):
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("It tried a download."))
    monkeypatch.setattr("socket.getaddrinfo", lambda *_, **__: pytest.fail("It tried a download."))
    fetch_data.fetch()
