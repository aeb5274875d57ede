"""Dictionary encoding: replaces a column's texts by integer codes.

A report repeats the same keywords and dates in very many rows. With this encoding the slow
parsing in Python runs once for each distinct text, and Polars handles the repetitions.
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from estimator.types import Integers

# These three settings are judgement calls that affect only speed, and never the codes.
_SAMPLE_ROWS = 1000  # the rows of a block from which the length of its runs is estimated
_MIN_MEAN_RUN_LENGTH = 4  # a block with longer runs is run-length encoded first
_MAX_REUSED_TEXTS = 2000  # a previous dictionary is tried again up to this size (years of dates)


class DictionaryEncoder:
    """Encodes one column, block by block.

    `code_for_new_text` is called once for each distinct text, with the text and the line on which
    it first occurs. It returns the text's code.
    """

    def __init__(self, code_for_new_text: Callable[[str, int], int]) -> None:
        self._code_for_new_text = code_for_new_text
        self._code_by_text: dict[str, int] = {}
        # The distinct texts of a recent block, and their codes in the same order.
        self._recent_texts = pl.Enum([])
        self._recent_codes: Integers = np.empty(0, dtype=np.int32)

    def encode(self, texts: pl.Series, lines: Integers) -> Integers:
        """Return the code of each text. `lines` has the line number of each."""
        # Files are usually sorted by keyword or by day, and a run of one text needs one look-up.
        sample = texts.head(_SAMPLE_ROWS)
        if _MIN_MEAN_RUN_LENGTH * len(sample.rle()) < len(sample):
            lengths, run_texts = texts.rle().struct.unnest()
            run_lengths = lengths.to_numpy()
            run_starts = run_lengths.cumsum() - run_lengths
            return self._look_up(run_texts, lines[run_starts]).repeat(run_lengths)
        return self._look_up(texts, lines)

    def _look_up(self, texts: pl.Series, lines: Integers) -> Integers:
        # The same dates recur in every block, so the previous dictionary often has every text.
        encoded = None
        if len(self._recent_codes) <= _MAX_REUSED_TEXTS:
            encoded = texts.cast(self._recent_texts, strict=False)  # a new text becomes null
        if encoded is None or encoded.has_nulls():
            self._rebuild_dictionary(texts, lines)
            encoded = texts.cast(self._recent_texts)
        return self._recent_codes.take(encoded.to_physical().to_numpy())

    def _rebuild_dictionary(self, texts: pl.Series, lines: Integers) -> None:
        first_rows = texts.arg_unique()
        distinct = texts.gather(first_rows).to_list()
        for text, line in zip(distinct, lines[first_rows].tolist(), strict=True):
            if text not in self._code_by_text:
                self._code_by_text[text] = self._code_for_new_text(text, line)
        self._recent_texts = pl.Enum(distinct)
        self._recent_codes = np.array([self._code_by_text[text] for text in distinct], np.int32)
