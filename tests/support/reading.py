"""What the reader says about files."""

from tests.support.campaigns import read


def warned(*contents, **options):
    return {warning.code: warning.detail for warning in read(*contents, **options).warnings}
