"""Download the public recordings into FIBFREQ_DATA: python -m tests.fetch_data"""

import warnings

import fibfreq_xr as ff
from training import recordings
from training.finding.records import ALARMS

# By database: the records, and the extension of their labels, if they have any.
RECORDS = {
    "mitdb": (recordings.MITDB, "atr"),
    **{database: (names, "atr") for database, names in recordings.VENTRICULAR.items()},
    "aftdb": ([f"learning-set/{group}{k:02}" for group in "nst" for k in range(1, 11)], "qrs"),
    "ludb": ([f"data/{k}" for k in recordings.LUDB_SINUS + recordings.LUDB_AF_OR_PACED], "ii"),
    "iafdb": (("iaf1_afw", "iaf1_ivc", "iaf1_svc"), None),
    "ecg-arrhythmia": (recordings.CHAPMAN, None),
    "challenge-2015": ([f"training/{name}" for name in ALARMS], None),
    "nstdb": (("bw", "ma", "em"), None),
}


def fetch():
    for database, (names, extension) in RECORDS.items():
        for name in names:
            ff.datasets.physionet(database, name)
            if extension:
                ff.datasets.physionet_annotations(database, name, extension=extension)
    recordings.cpsc2021()
    ff.datasets.pfeifer()
    ff.datasets.dalhousie_torso()
    for raw in (False, True):  # last, as the tests take these for the sign that all is there
        ff.datasets.mouse(raw)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    fetch()
    print(f"The recordings are in {ff.datasets.cache_path()}")
