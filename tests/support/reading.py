"""What the reader says about files."""

import pytest

from service.errors import InvalidRequestError
from tests.support.campaigns import read


def refusal(*contents, **options):
    with pytest.raises(InvalidRequestError) as raised:
        read(*contents, **options)
    return str(raised.value)


def warned(*contents, **options):
    return {warning.code: warning.detail for warning in read(*contents, **options).warnings}
