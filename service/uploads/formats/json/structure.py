"""The brackets in a window of JSON text, found without parsing it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from estimator.types import Integers, Mask


@dataclass(frozen=True)
class Structure:
    """The window starts outside quotes, at depth 0."""

    window: bytes
    quoted: Mask
    brackets: Integers  # the positions of those outside quotes
    depths: Integers  # after each of them

    @classmethod
    def of(cls, window: bytes) -> Self:
        if b"\\" in window:
            window = window.replace(b"\\\\", b"__").replace(b'\\"', b"__")
        data = np.frombuffer(window, np.uint8)
        quoted = _running_parity(data == ord('"'))
        braces = data | 0x20  # makes [ and ] into { and }
        opening = braces == ord("{")
        brackets = np.flatnonzero((opening | (braces == ord("}"))) & ~quoted)
        return cls(window, quoted, brackets, np.where(opening[brackets], 1, -1).cumsum())

    def last_end(self) -> int | None:
        """Where the last whole list or object ends."""
        ends = self.brackets[self.depths == 0]
        return int(ends[-1]) + 1 if len(ends) else None

    def last_comma(self) -> int | None:
        """Of those at depth 0."""
        edges = np.concatenate([[0], self.brackets, [len(self.window)]])
        for gap in np.flatnonzero(np.concatenate([[0], self.depths]) == 0)[::-1]:
            comma = int(edges[gap + 1])
            while (comma := self.window.rfind(b",", edges[gap], comma)) >= 0:
                if not self.quoted[comma]:
                    return comma
        return None


def _running_parity(flags: Mask) -> Mask:
    """`np.bitwise_xor.accumulate`, eight flags at a time."""
    bits = np.packbits(flags, bitorder="little")
    for shift in (1, 2, 4):
        bits ^= bits * np.uint8(1 << shift)
    bits[1:] ^= np.bitwise_xor.accumulate(bits[:-1] >> 7) * np.uint8(255)
    return np.unpackbits(bits, count=len(flags), bitorder="little").view(bool)
