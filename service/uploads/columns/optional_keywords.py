"""Keeps the cells of a column such as `ad` or `store`, which may stand in for the keyword.

`campaign/optional_keywords.py` decides on that when all files have been read.
"""

from collections.abc import Sequence

from estimator.campaign import to_narrowest_dtype
from service.uploads.columns.dictionary_encoding import DictionaryEncoder
from service.uploads.columns.layout import Layout, optional_keyword_column
from service.uploads.columns.parsed import OptionalKeywordColumn, ParsedFile
from service.uploads.formats.source import Block


class OptionalKeywordReader:
    """Fills `file.optional_keyword`, if the table has such a column and lists no keywords."""

    def __init__(self, file: ParsedFile, layout: Layout, unassigned_columns: Sequence[int]) -> None:
        self._file = file
        self._encoder = DictionaryEncoder(self._register_name)
        self._names: list[str] = []
        self._column = optional_keyword_column(layout.header, unassigned_columns)
        lacks_keywords = layout.unit in ("ad_group", "campaign", "account")
        if self._column is not None and lacks_keywords and not layout.is_wide:
            file.optional_keyword = OptionalKeywordColumn(file.header[self._column], self._names)

    def add(self, block: Block) -> None:
        """Encode the cells of the rows that are about to be appended to the file."""
        if self._column is not None and self._file.optional_keyword:
            texts = block.cells.to_series(self._column).fill_null("")
            codes = self._encoder.encode(texts, block.lines)
            self._file.optional_keyword.codes.append(to_narrowest_dtype(codes))

    def _register_name(self, text: str, _line: int) -> int:
        self._names.append(text)
        return len(self._names) - 1
