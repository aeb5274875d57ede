"""What the reader says about files."""

import pytest

from service.errors import InvalidUploadError
from tests.support.campaigns import read


def refusal(*contents, **options):
    with pytest.raises(InvalidUploadError) as raised:
        read(*contents, **options)
    return str(raised.value)


def remarks(*contents, **options):
    return {warning.code: warning.detail for warning in read(*contents, **options).warnings}
