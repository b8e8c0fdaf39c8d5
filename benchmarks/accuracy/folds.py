"""Score `auto` on recordings with tables that were fitted without those patients."""

import pickle
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
import xarray as xr

from fibfreq_xr._estimators.auto import table
from training import fit
from training.examples import N_FOLDS


def add_arguments(parser):
    parser.add_argument(
        "--folds", type=Path, help="keep the folds' tables in this file, to fit them only once"
    )
    parser.add_argument(
        "--shipped", action="store_true", help="use the package's table: quick, but not out of fold"
    )


def tables(arguments):
    """Return the table for each fold; none with ``--shipped``."""
    if arguments.shipped:
        return {}
    if arguments.folds and arguments.folds.is_file():
        return pickle.loads(arguments.folds.read_bytes())
    cases = fit.training_cases()
    fitted = {fold: fit.fit(cases, fold) for fold in range(N_FOLDS)}
    if arguments.folds:
        arguments.folds.write_bytes(pickle.dumps(fitted))
    return fitted


def held_out(fitted, fold):
    """Within this context, `auto` has never seen that fold. Data that no fit uses have no fold."""
    if fold not in fitted:
        return nullcontext()
    return mock.patch.object(table, "read_table", lambda: fitted[fold])


def as_array(examples, n_leads=1):
    """Label examples whose rows run through the leads of one window after another."""
    x = examples.x.reshape(-1, n_leads, examples.x.shape[1])
    coords = {
        "time": ("time", np.arange(x.shape[2]) / examples.fs, {"units": "s"}),
        "true_frequency": ("trace", examples.truth[::n_leads]),
        "fold": examples.fold,
    }
    return xr.DataArray(x, coords, ("trace", "lead", "time"), attrs={"fs": examples.fs})
