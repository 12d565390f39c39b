"""What a study adds to a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from bidshare.simulator.result import Result, document

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Findings:
    """What a study adds to a saved run and its report: sentences, tables and figures.

    Parameters
    ----------
    notes
        Sentences, which follow the verdict.
    tables
        Frames by name. A name becomes a heading, and the name of a CSV file.
    figures
        Functions that draw a figure, by name. A run with nowhere to put figures never calls them.
        One that takes `*, size=None`, as the plots do, is called again for a phone's width.

    Examples
    --------
    >>> import pandas as pd
    >>> from bidshare.simulator import Findings
    >>> Findings(["Prices rose."], {"prices": pd.DataFrame({"price": [1.5]})}).to_dict()
    {'notes': ['Prices rose.'], 'tables': {'prices': [{'price': 1.5}]}}
    """

    notes: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The notes and the tables as JSON values, with null for a missing number."""
        tables = {
            name: table.astype(object).where(table.notna(), None).to_dict("records")
            for name, table in self.tables.items()
        }
        return {"notes": list(self.notes), "tables": tables}


def document_with(result: Result, findings: Findings | None) -> dict[str, Any]:
    """A result's JSON object, with the findings of its study if there are any."""
    return document(result) | ({"study": findings.to_dict()} if findings else {})
