"""What a release offered is still there. The files beside this test are never edited."""

import json
from pathlib import Path

import pytest
from surface.describe import PARTS

RELEASES = sorted(Path(__file__).parent.glob("release-*.json"))


@pytest.fixture(scope="module")
def today():
    return {key: values for part in PARTS for key, values in part()}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_is_gone(release, today):
    lost = {}
    for key, released in json.loads(release.read_bytes()).items():
        now = today.get(key, [])
        if key.startswith("arguments"):
            optional = today.get(key.replace("arguments", "optional", 1), [])
            gone = [] if now[: len(released)] == released else released
            gone += [
                f"{name} is newly required" for name in now[len(released) :] if name not in optional
            ]
        else:
            gone = [name for name in released if name not in now]
        if gone:
            lost[key] = gone
    assert lost == {}
