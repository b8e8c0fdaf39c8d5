import pytest

import fibfreq_xr as ff


@pytest.mark.parametrize(
    ("asked", "hint"),
    [
        ("patinet07.csv", " Did you mean 'patient07.csv'?"),
        ("patient7.csv", " Did you mean 'patient07.csv'?"),
        ("patient12.hdf", " Did you mean 'patient12.h5'?"),
        ("patient08.csv", ""),
    ],
)
def test_a_hint_mends_a_slip_but_never_names_another_patient(tmp_path, asked, hint):
    for name in ("patient07.csv", "patient12.h5"):
        (tmp_path / name).touch()
    with pytest.raises(FileNotFoundError) as caught:
        ff.read(tmp_path / asked)
    assert str(caught.value) == f"There is no file {tmp_path / asked}.{hint}"
