"""A stored model does not depend on what its fields are called in the code."""

from dataclasses import dataclass, fields
from datetime import date

import pytest

from tests.support.accounts import account
from worker.models import DailyModel
from worker.store import model_format, serialization
from worker.store.arrays import pack_model, unpack_model


@dataclass
class Before:
    day: date
    sizes: tuple[float, ...]


@dataclass
class After:
    first_day: date
    std_devs: tuple[float, ...]
    added: str | None = None


@pytest.fixture(scope="module")
def model():
    return DailyModel(**vars(account(n=3, p=60).fit(country="US")))


def test_a_document_opens_after_its_fields_were_renamed_and_one_was_added():
    keys = {
        Before: {"day": "day", "sizes": "sizes"},
        After: {"day": "first_day", "sizes": "std_devs", "added": "added"},
    }
    stored = serialization.to_arrays(serialization.to_document(Before(date.min, (0.5,)), keys))
    opened = serialization.from_document(After, serialization.from_arrays(stored), keys)
    assert opened == After(date.min, (0.5,))


def test_every_field_has_a_stored_key():
    for stored_class, keys in model_format.STORED_KEYS.items():
        assert sorted(keys.values()) == sorted(field.name for field in fields(stored_class))
    with pytest.raises(KeyError, match="sizes"):
        serialization.to_document(Before(date.min, ()), {Before: {"day": "day"}})


def test_a_model_comes_back_whole(model):
    opened = unpack_model(pack_model(model))
    assert repr(opened) == repr(model)
    assert pack_model(opened) == pack_model(model)


def test_a_model_of_a_newer_release_is_refused(model):
    entries = model_format.model_to_arrays(model) | {"version": model_format.VERSION + 1}
    with pytest.raises(ValueError, match="newer release"):
        model_format.model_from_arrays(model.window, entries)
