"""The base class of the report's sections, and the blocks that make up their plain-text form."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from service.pages.daily.summary import Summary
from service.schemas import Fit


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Line:
    """A short statement that stands alone, in place of a heading with nothing under it."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    emphasis: Literal["normal", "note", "alert"] = "normal"
    depth: int = 1
    """How far it is indented: 1 under a heading, and 2 under another paragraph."""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_compact: bool = False


Block = Heading | Line | Paragraph | Table


class Section(ABC):
    """One section of the report.

    A subclass holds the section's content as attributes. Its template reads them as `section`, and
    `text` and `appendix` arrange the same attributes for the terminal.
    """

    title: ClassVar[str]
    anchor: ClassVar[str]
    """The HTML id, which links may point to."""
    template: ClassVar[str]

    def __init__(self, fit: Fit, summary: Summary) -> None:
        assert fit.result is not None
        self.fit = fit
        self.result = fit.result
        self.summary = summary
        self.model = summary.model

    @property
    def lead(self) -> str:
        """Sentences that the page shows directly under its headline, if any."""
        return ""

    @property
    def alerts(self) -> Sequence[tuple[str, str]]:
        """Urgent matters that the page shows at its top, as (link text, description) pairs."""
        return ()

    @abstractmethod
    def text(self, full: bool) -> Iterable[Block]:
        """Return the section as plain text. With `full`, no list or table is shortened."""

    def appendix(self) -> Iterable[Block]:
        """Return the details that `--full` prints after the last section."""
        return ()
