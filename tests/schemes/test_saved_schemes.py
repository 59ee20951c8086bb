"""Whatever scheme a solver takes, its schedule loads again."""

import json

import pytest

import ccsim
from ccsim import schemes

SCHEMES = [
    schemes.centralized(4, 1),
    schemes.uncoded(4, 1),
    schemes.memory_sharing(4, 1.5),
    schemes.grouped(4, 2, 2),
    schemes.yan(2, 1),
    schemes.decentralized(4, 0.5, 40, rng=0),
    ccsim.Scheme(schemes.centralized(4, 2).placement),
    *(schemes.multi_antenna(4, 1, 1, kind) for kind in ("subsets", "cyclic", "grouped")),
]


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: scheme.name)
def test_a_saved_schedule_sends_the_same_codewords(scheme, tmp_path):
    schedule = ccsim.solve(scheme, [1, 2, 3, 4], time_limit=0.3)
    schedule.save(tmp_path / "schedule.json")
    loaded = ccsim.Schedule.load(tmp_path / "schedule.json")
    assert loaded.scheme.name == scheme.name
    assert list(loaded.scheme.groups) == list(scheme.groups)
    assert loaded.qoe_per_user == schedule.qoe_per_user


def test_a_version_in_quotes_is_not_taken_for_a_newer_one(tmp_path):
    path = tmp_path / "schedule.json"
    ccsim.solve(SCHEMES[0], [1, 2, 3, 4]).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": "1"}))
    with pytest.raises(ValueError, match="version must be a whole number"):
        ccsim.Schedule.load(path)
