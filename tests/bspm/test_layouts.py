"""Layouts, and how they are matched to leads."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_bspm import get_layout, with_layout


def named(names):
    return xr.DataArray(np.arange(len(names), dtype=float), {"lead": names}, "lead")


def test_names_match_whatever_their_case_and_the_rest_are_reported():
    with pytest.warns(ff.FibfreqWarning, match="2 of 4 leads have no position: II, aVF"):
        placed = with_layout(named(["v6", "II", " V1", "aVF"]), "Chest")
    np.testing.assert_array_equal(placed.map_x, [48, np.nan, 21, np.nan])
    assert list(placed.side.values) == ["front", "", "front", ""]


def test_the_vest_is_the_simulators():
    leads = ff.simulate.torso(duration=1)
    shuffled = with_layout(named([name.lower() for name in leads.lead.values[::-1]]), "vest")
    np.testing.assert_array_equal(shuffled.map_y, leads.map_y[::-1])
    in_order = with_layout(xr.DataArray(leads.values, dims=("lead", "time")), "vest")
    np.testing.assert_array_equal(in_order.map_x, leads.map_x)


def test_dalhousie_agrees_with_its_files(real_data):
    layout = get_layout("dalhousie")
    folder = real_data / "dalhousie"
    node = np.loadtxt(folder / "daltorso.leadlinks", skiprows=1, dtype=int)[:, 1]
    left, feet, back = np.loadtxt(folder / "daltorso.pts")[node - 1].T
    assert list(layout.lead.values) == list(range(1, 118))
    np.testing.assert_allclose(layout.position, np.column_stack([left, back, -feet]) / 10)
    np.testing.assert_allclose(layout.map_y, (300 - feet) / 10, atol=2)  # shoulders slope
    assert (layout.side[back < -5] == "front").all() and (layout.side[back > 5] == "back").all()
    assert (abs(layout.map_x[left > 5] - 48) < 24).all()
    assert (abs(layout.map_x[left < -5] - 48) > 24).all()
    for name, number in {"V1": 169, "V2": 171, "V6": 219}.items():
        own, chest = layout.isel(lead=list(node).index(number)), get_layout("chest").sel(lead=name)
        assert (own.map_x, own.map_y) == (chest.map_x, chest.map_y)
    assert with_layout(named(["022"]), "dalhousie").map_x == 21
    with pytest.raises(ValueError, match="numbered from 0"):
        with_layout(named(np.arange(117)), "dalhousie")


def test_every_form_of_table_gives_the_same(tmp_path):
    table = pd.DataFrame({"Lead": ["b", "A"], "X": [2.0, 1.0], "Y": [4.0, 3.0]})
    table.to_csv(tmp_path / "own.csv", index=False, sep=";")
    data = named(["a", "B"])
    forms = [table, table.set_index("Lead"), tmp_path / "own.csv", {"A": (1, 3), "B": (2, 4)}]
    results = [with_layout(data, form) for form in [*forms, get_layout(table)]]
    results.append(with_layout(data.assign_coords(x=("lead", [1, 2]), y=("lead", [3, 4]))))
    for placed in results:
        assert (list(placed.map_x.values), list(placed.map_y.values)) == ([1, 2], [3, 4])


def test_positions_in_space_are_unrolled_in_any_unit_and_orientation():
    vest = get_layout("vest")
    left, back, up = 10 * vest.position.values.T
    table = pd.DataFrame({"x": -back + 40, "y": up, "z": -left}, vest.lead.values)
    own = get_layout(table, orientation="ASR")
    np.testing.assert_allclose(own.map_x, vest.map_x, atol=2)
    np.testing.assert_array_equal(own.side, vest.side)
    assert np.corrcoef(own.map_y, vest.map_y)[0, 1] > 0.999
    with pytest.raises(ValueError, match="need orientation="):
        get_layout(table)
    with pytest.raises(ValueError, match="all round the torso"):
        get_layout(table[:120], orientation="ASR")


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (None, "no positions"),
        ("vest", "Rename them"),
        ("vset", "'vest', 'dalhousie', 'chest'"),
        (np.zeros((2, 2)), "must be a name"),
        ({"a": (0, 0), "A": (1, 1)}, "more than once"),
        (pd.DataFrame({"u": [1]}), "columns x and y"),
        (pd.DataFrame({"x": [1], "y": [1], "side": ["top"]}), "'front' or 'back'"),
    ],
)
def test_bad_layouts(layout, message):
    with pytest.raises(ValueError, match=message):
        with_layout(named(["a", "b"]), layout)
