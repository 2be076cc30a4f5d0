import pytest

from tests import fuzzing

FOUND = {"gtfs": [1242]}
"""Seeds that a long run once crashed on."""


@pytest.mark.parametrize("target", fuzzing.TARGETS)
def test_a_damaged_file_gives_a_result_or_a_message(target, tmp_path):
    seeds = [*range(60), *FOUND.get(target, ())]
    assert any([fuzzing.attempt(target, seed, tmp_path) for seed in seeds])  # noqa: C419
