from pathlib import Path

import pytest
from support import jobs

import heliocube
from heliocube._util.errors import InputError


@pytest.fixture
def usual(job):
    return {key: value for key, value in job(period=jobs.period(end="2019-09-26")).items() if key != "precision"}


def test_a_new_cube_has_whole_watts_and_the_key_gives_tenths(usual):
    heliocube.run(usual)
    coarse = jobs.cube(usual).load()
    assert "precision: 1 → 0.1" in str(heliocube.run(usual | {"precision": 0.1}))
    fine = jobs.cube(usual).load()
    assert (coarse.attrs["heliocube_format"], fine.attrs["heliocube_format"]) == (2, 1)
    assert (coarse["ghi"] % 1).max() == 0 and coarse["quality"].equals(fine["quality"])
    for name, step in {"ghi": 1, "dni": 1, "dhi": 1, "dni_uncertainty": 1, "cloud_index": 1e-3}.items():
        assert 0.4 * step < abs(coarse[name] - fine[name]).max() < 0.551 * step


@pytest.mark.parametrize("step", [1, 0.1])
def test_an_output_keeps_its_steps_when_it_is_extended(usual, step):
    heliocube.run(usual | {"precision": step})
    longer = usual | {"period": jobs.period(end="2019-09-27")}
    assert "anew" not in str(heliocube.run(longer))
    heliocube.run(whole := longer | {"precision": step, "output": usual["output"] + "-whole"})
    assert jobs.cube(longer)["ghi"].encoding["scale_factor"] == step
    jobs.assert_same(longer, whole)


def test_another_precision_is_refused(usual):
    with pytest.raises(InputError, match=r"Give 1 or 0\.1"):
        heliocube.run(usual | {"precision": 0.5})
    assert not Path(usual["output"]).exists()
