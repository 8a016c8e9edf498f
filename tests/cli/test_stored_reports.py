"""Reports of format 1, as they were first written. Every later report keeps their fields."""

import json
from pathlib import Path

import pytest

from tests.samples import W_STATE

STORED = json.loads((Path(__file__).parent / "reports_format_1.json").read_text())
# These map names that depend on the circuits or the counts to values of one shape.
OPEN_ENDED = {"hardware", "gates", "blocks", "tallies", "missing"}


def assert_keeps(new, old, key=""):
    if old is None or new is None:
        return
    if isinstance(old, dict) and key in OPEN_ENDED:
        assert_keeps(list(new.values()), list(old.values()))
    elif isinstance(old, dict):
        for name, value in old.items():
            assert name in new, f"{key}.{name}"
            assert_keeps(new[name], value, name)
    elif isinstance(old, list):
        assert isinstance(new, list), key
        for pair in zip(new, old, strict=False):
            assert_keeps(*pair, key)
    else:
        assert type(new) is type(old), key


@pytest.mark.parametrize("command", STORED)
def test_a_report_keeps_the_stored_fields(as_json, command):
    arguments = [W_STATE if word == "STATE" else word for word in command.split()]
    assert_keeps(as_json(*arguments), STORED[command])
