"""What the reader says about files."""

import io

import pytest

from service.errors import InvalidUploadError
from service.uploads.columns.reader import read_files
from service.uploads.formats.limits import Budget, Limits
from service.uploads.formats.source import Source
from tests.support.campaigns import read


def refusal(*contents, **options):
    with pytest.raises(InvalidUploadError) as raised:
        read(*contents, **options)
    return str(raised.value)


def remarks(*contents, **options):
    sources = [Source("upload", io.BytesIO(content)) for content in contents]
    files = read_files(sources, list(options.items()), Budget(Limits())).reports
    return {code: remark for file in files for code, remark in file.remarks.items()}
