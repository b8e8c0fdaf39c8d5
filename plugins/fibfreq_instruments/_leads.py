"""Leads' names, units and lengths, made alike across formats."""

import re
from collections.abc import Sequence

import numpy as np

from fibfreq_xr._shared.reading.quantities import MILLIVOLTS_PER_UNIT
from fibfreq_xr.plugin import check_size, warn

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


def in_millivolts(units: str) -> tuple[float, str]:
    """Return the factor to mV and "mV", or 1 and the unit itself if that is no voltage."""
    factor = MILLIVOLTS_PER_UNIT.get(units.strip().lower())
    return (factor, "mV") if factor else (1.0, units.strip())


def lead_name(text: str) -> str:
    """Make "MDC_ECG_LEAD_AVR", "Lead aVR" or "aVR, augmented voltage, right" into "aVR"."""
    name = re.sub(r"^(MDC_ECG_LEAD_|Lead\s+)", "", text.strip(), flags=re.IGNORECASE)
    first = re.sub(r"\s*(\(Einthoven\)|, augmented.*)$", "", name, flags=re.IGNORECASE)
    return next((lead for lead in TWELVE_LEADS if lead.lower() == first.lower()), name)


def empty_leads(lengths: Sequence[int]) -> np.ndarray:
    """Return NaN as (lead, time), long enough for the longest lead."""
    check_size(8 * len(lengths) * max(lengths))
    return np.full((len(lengths), max(lengths)), np.nan)


def side_by_side(leads: Sequence[np.ndarray]) -> np.ndarray:
    """Return the leads as (lead, time), with NaN after those that end early."""
    lengths = [len(lead) for lead in leads]
    samples = empty_leads(lengths)
    if min(lengths) < max(lengths):
        warn(f"The leads have {min(lengths)} to {max(lengths)} samples. The shorter end in NaN.")
    for row, lead in zip(samples, leads, strict=True):
        row[: len(lead)] = lead
    return samples
