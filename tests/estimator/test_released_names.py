"""Whatever a release exported or returned is still there under the same name."""

import gzip
import json

import pytest

from tests.support.attributes import public_names
from tests.support.data import DATA


@pytest.mark.parametrize("release", sorted((DATA / "attributes").iterdir()), ids=lambda p: p.name)
def test_no_released_name_is_gone(release):
    released = json.loads(gzip.decompress(release.read_bytes()))
    assert set(released) - set(public_names()) == set()
