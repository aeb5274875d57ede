"""Numbering a column's distinct texts, so that each is interpreted once."""

from collections.abc import Callable

import numpy as np
import polars as pl

from estimator.types import Integers

_SAMPLE = 1000


class Codebook:
    """`interpret` is given a text and its first line, and returns the text's code."""

    def __init__(self, interpret: Callable[[str, int], int]) -> None:
        self._interpret = interpret
        self._codes: dict[str, int] = {}

    def __call__(self, texts: pl.Series, lines: Integers) -> Integers:
        # A file is sorted by keyword or by day, and a run of one text needs one look-up.
        sample = texts.head(_SAMPLE)
        if 4 * len(sample.rle()) < len(sample):
            lengths, firsts = texts.rle().struct.unnest()
            counts = lengths.to_numpy()
            return self._codes_of(firsts, lines[counts.cumsum() - counts]).repeat(counts)
        return self._codes_of(texts, lines)

    def _codes_of(self, texts: pl.Series, lines: Integers) -> Integers:
        firsts = texts.arg_unique()
        distinct = texts.gather(firsts)
        codes = np.empty(len(distinct), dtype=np.int32)
        for index, (text, line) in enumerate(zip(distinct, lines[firsts].tolist(), strict=True)):
            if (code := self._codes.get(text)) is None:
                code = self._codes[text] = self._interpret(text, line)
            codes[index] = code
        return codes.take(texts.cast(pl.Enum(distinct)).to_physical().to_numpy())
