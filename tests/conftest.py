"""Fixtures that every test shares."""

import os
import runpy
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from fibfreq_xr._shared.compiling.notice import stay_quiet

matplotlib.use("Agg")
stay_quiet()  # or whichever test first compiles would find the notice in its output
settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
NEEDS_RECORDINGS = "needs the real recordings: see CONTRIBUTING.md"
NEEDS_SHARED = "needs the reference results in ../shared"
NEEDS_SAMPLES = "needs other projects' sample files in FIBFREQ_DATA"
NEEDS_FILES = (NEEDS_RECORDINGS, NEEDS_SAMPLES, NEEDS_SHARED)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings, laid out as the download cache. Skips the test without it."""
    folder = Path(os.environ.get("FIBFREQ_DATA") or SHARED / "data")
    if not (folder / "mouse").is_dir():
        pytest.skip(NEEDS_RECORDINGS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FIBFREQ_DATA", str(folder))
        yield folder


@pytest.fixture(scope="session")
def sample_files(real_data):
    """The same folder, if it also has other projects' sample files, which no call downloads."""
    if not (real_data / "formats").is_dir():
        pytest.skip(NEEDS_SAMPLES)
    return real_data


@pytest.fixture(scope="session")
def shared():
    """The folder of reference results. Skips the test without it."""
    if not (SHARED / "reference").is_dir():
        pytest.skip(NEEDS_SHARED)
    return SHARED


@pytest.fixture
def own_registry(monkeypatch):
    """Let a test register methods without leaving them behind."""
    monkeypatch.setattr("fibfreq_xr._engine.contracts.registry._registry", None)


@pytest.fixture
def example_plugin(own_registry):
    """Register the example plugin's estimator, without installing it."""
    import fibfreq_xr as ff

    source = Path(__file__).parents[1] / "plugins" / "example" / "fibfreq_mean_bin.py"
    return ff.register(runpy.run_path(str(source))["mean_bin"])


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    skipped = reporter.stats.get("skipped", []) if reporter else []
    if os.environ.get("FIBFREQ_OFFLINE"):
        skipped = [report for report in skipped if not report.longrepr[2].endswith(NEEDS_FILES)]
    if os.environ.get("FIBFREQ_NO_SKIPS") and skipped:
        reporter.write_line("FIBFREQ_NO_SKIPS is set, and tests were skipped.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
