"""Speed and memory of a body-surface map: python -m benchmarks.speed.bspm"""

import time
import warnings

import scipy.fft

import fibfreq_xr as ff
from benchmarks.measure import Report, best_time, in_fresh_process, peak_megabytes
from fibfreq_bspm import df_map

SIX = ["fft_ssa", "wa_cycle", "median_ssa", "four", "four_lms", "four_lms_mod"]
BAND = (3, 10)
SECONDS = 60


def whole_map(fs, methods):
    """Return the seconds and peak megabytes of a first call, with its imports."""
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    leads = ff.simulate.torso(duration=SECONDS, fs=fs)
    began = time.perf_counter()
    df_map(leads, methods, band=BAND, progress=False)
    return time.perf_counter() - began, peak_megabytes()


def main():
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    report = Report()
    leads = ff.simulate.torso(duration=SECONDS, fs=256, n_bad=0)
    signal = leads.fibfreq.preprocess("atrial")
    rfft = best_time(lambda: scipy.fft.rfft(signal.values), 15)
    four = best_time(lambda: signal.fibfreq.estimate("four", band=BAND, workers=1), 15)
    report.add("four, 184 leads of 60 s at 256 Hz", four / rfft, "x rfft", at_most=12)
    recipe = best_time(lambda: leads.fibfreq.preprocess("atrial"), 2)
    report.add("the recipe alone", recipe / SECONDS, "x length")
    df_map(leads[:2], SIX, band=BAND)  # compiles, and fills the disk cache
    seconds, megabytes = in_fresh_process(whole_map, 256, SIX)
    report.add("the recipe and six methods", seconds / SECONDS, "x length", at_most=0.25)
    report.add("  peak memory of the process", megabytes, "MB", at_most=1000)
    seconds, megabytes = in_fresh_process(whole_map, 2048, "four_lms")
    report.add("the recipe and four_lms at 2048 Hz", seconds / SECONDS, "x length")
    report.add("  peak memory of the process (the input is 181 MB)", megabytes, "MB")
    report.finish()


if __name__ == "__main__":
    main()
