"""What a report is made of. All of its text is plain: each writer escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd
import plotly.graph_objects as go

from pricing.library.library import SharedLink


@dataclass(frozen=True, eq=False)
class Table:
    """`frame` has its headers, with units, and no index. `title` also names its sheet."""

    title: str
    frame: pd.DataFrame
    notes: Sequence[str] = ()
    decimals: int = 2
    is_appendix: bool = False  # only a workbook has it


@dataclass(frozen=True, eq=False)
class Chart:
    """A workbook draws only a chart that has `lines`: a table of x, then a column a line."""

    title: str
    figure: go.Figure
    notes: Sequence[str] = ()
    clipped: str = ""  # the notice that the axis leaves out extremes
    lines: Table | None = None


@dataclass(frozen=True, eq=False)
class Section:
    """The first screen has its `finding`, and the `caveats`, which change what that means."""

    title: str
    finding: str
    words: str = ""  # the finding at more length, to open the section
    figures: Mapping[str, str] = field(default_factory=dict)
    caveats: Sequence[str] = ()
    exhibits: Sequence[Chart | Table] = ()
    model: str = ""  # what it leaves out, unless that is as in the rest of the report
    notes: Sequence[str] = ()  # what was assumed or left out, for the end of the report


@dataclass(frozen=True, eq=False)
class Report:
    title: str
    subtitle: str
    introduction: str
    figures: Mapping[str, str]
    remarks: str  # the user's own
    changes: Sequence[str]
    case: Sequence[tuple[str, str]]
    link: SharedLink
    model: str  # what it leaves out, in a sentence
    caveats: Sequence[str]
    sections: Sequence[Section]
    limits: Sequence[str]  # of the model, beyond that sentence
    terms: Mapping[str, str]
    credit: str

    @property
    def models(self) -> list[str]:
        """What is left out, in a sentence for each model that the report uses."""
        own = [f"{s.title}: {s.model}" for s in self.sections if s.model not in ("", self.model)]
        return [f"At one load: {self.model}", *own] if own else [self.model]

    @property
    def notes(self) -> list[str]:
        """All that was left out or assumed, each once."""
        said = {self.model, *(section.model for section in self.sections)}
        of_sections = (note for each in self.sections for note in each.notes if note not in said)
        return [
            *filter(None, dict.fromkeys([*self.models, *self.limits, *self.caveats, *of_sections]))
        ]

    def plus(self, sections: Sequence[Section]) -> "Report":
        return replace(self, sections=[*self.sections, *sections])
