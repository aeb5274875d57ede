"""Numbering a column's distinct texts, so that each is interpreted once."""

from collections.abc import Callable

import numpy as np
import polars as pl

from estimator.types import Integers

_SAMPLE, _FEW = 1000, 2000


class Codebook:
    """`interpret` is given a text and its first line, and returns the text's code."""

    def __init__(self, interpret: Callable[[str, int], int]) -> None:
        self._interpret = interpret
        self._codes: dict[str, int] = {}
        self._last: tuple[pl.Enum, Integers] = pl.Enum([]), np.empty(0, dtype=np.int32)

    def __call__(self, texts: pl.Series, lines: Integers) -> Integers:
        # A file is sorted by keyword or by day, and a run of one text needs one look-up.
        sample = texts.head(_SAMPLE)
        if 4 * len(sample.rle()) < len(sample):
            lengths, firsts = texts.rle().struct.unnest()
            counts = lengths.to_numpy()
            return self._codes_of(firsts, lines[counts.cumsum() - counts]).repeat(counts)
        return self._codes_of(texts, lines)

    def _codes_of(self, texts: pl.Series, lines: Integers) -> Integers:
        known, codes = self._last  # days come round in every block
        if len(codes) > _FEW or (places := texts.cast(known, strict=False)).has_nulls():
            known, codes = self._last = self._distinct(texts, lines)
            places = texts.cast(known)
        return codes.take(places.to_physical().to_numpy())

    def _distinct(self, texts: pl.Series, lines: Integers) -> tuple[pl.Enum, Integers]:
        firsts = texts.arg_unique()
        distinct = texts.gather(firsts).to_list()
        for text, line in zip(distinct, lines[firsts].tolist(), strict=True):
            if text not in self._codes:
                self._codes[text] = self._interpret(text, line)
        return pl.Enum(distinct), np.array([self._codes[text] for text in distinct], np.int32)
