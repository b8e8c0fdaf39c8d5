"""A real Lab Streaming Layer outlet, confined to the loopback address."""

import os
import secrets
import time

import numpy as np
import pytest

import fibfreq_xr as ff

pytestmark = pytest.mark.filterwarnings("ignore:The stream has")
FS = 500
CONFIGURATION = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""


@pytest.fixture(scope="module")
def lsl(tmp_path_factory):
    """The library reads its configuration once, when it is first used."""
    path = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    path.write_text(f"{CONFIGURATION}SessionID = {secrets.token_hex(4)}\n")
    os.environ["LSLAPICFG"] = str(path)
    return pytest.importorskip("pylsl")


def outlet_of(lsl, name, rate=FS):
    info = lsl.StreamInfo(name, "ECG", 2, rate, "double64", "")
    info.set_channel_labels(["II", "CS"])
    return lsl.StreamOutlet(info)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def send(outlet, monitor, samples, start):
    """Send a step at a time, and wait for each, so that nothing is skipped."""
    for first in range(0, len(samples), 50):
        block = samples[first : first + 50]
        wanted = monitor._n_samples + len(block)
        outlet.push_chunk(block.tolist(), start + (first + len(block) - 1) / FS)
        until(lambda wanted=wanted: monitor._n_samples >= wanted)


def test_a_stream_gives_replays_rates_and_says_what_becomes_of_it(lsl):
    data = ff.simulate.electrogram_train([4.0, 4.0], duration=4, fs=FS, snr=25)
    outlet, heard = outlet_of(lsl, "bench"), []
    with ff.Monitor.from_lsl("bench", timeout=30).start(heard.append) as monitor:
        send(outlet, monitor, data.values.T, 100.0)
        assert monitor._leads == ["II", "CS"]
        np.testing.assert_array_equal(monitor.history.frequency, data.fibfreq.replay().frequency)
        until(lambda: heard[-1].status == "stalled" and len(heard) > 21)
        assert monitor.state == "stalled" and np.isnan(monitor.latest.frequency)
        send(outlet, monitor, data.values.T[:50], 104.5)  # half a second was lost
        assert (monitor.state, monitor.latest.status, monitor.latest.time) == (
            "running",
            "gap",
            4.6,
        )
        del outlet
        until(lambda: monitor.state == "ended")


def test_streams_that_will_not_do(lsl):
    outlets = [outlet_of(lsl, "markers", rate=0)]
    with pytest.raises(ValueError, match="holds markers"):
        ff.Monitor.from_lsl("markers", timeout=30)
    with pytest.raises(ValueError, match=r"No LSL stream named 'marker'.*found: .*'markers'"):
        ff.Monitor.from_lsl("marker", timeout=1)
    outlets.append(outlet_of(lsl, "other"))
    with pytest.raises(ValueError, match=r"no channel 'V1'\. It has II, CS"):
        ff.Monitor.from_lsl("other", leads=["V1"], timeout=30)
