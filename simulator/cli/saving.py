"""What `--out` and `--figure-format` do for the commands that let agents bid."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from bidshare.simulator.inputs.recipe import Recipe
    from bidshare.simulator.output.findings import Findings
    from bidshare.simulator.result import Result
    from bidshare.simulator.scenario import Scenario


class FigureFormat(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


FigureFormatOption = Annotated[
    FigureFormat,
    typer.Option("--figure-format", case_sensitive=False, help="Of the figures that --out writes."),
]


@dataclass(frozen=True)
class Destination:
    """Where a command's files go, if anywhere."""

    folder: Path | None
    figure_format: FigureFormat

    def check(self) -> None:
        """Fail before the long work rather than after it."""
        from bidshare.mechanisms import InputError
        from bidshare.simulator.output.folder import check_folder, check_no_sweep

        if self.folder:
            check_no_sweep(self.folder)
            check_folder(self.folder)
        elif self.figure_format != FigureFormat.png:
            raise InputError("--figure-format is for the figures that --out writes. Add --out DIR.")

    def save(
        self,
        results: "Result | list[Result]",
        recipe: "Recipe",
        scenario: "Scenario | None" = None,
        findings: "Findings | None" = None,
    ) -> None:
        if self.folder:
            from bidshare.simulator.output import save

            save(
                results,
                self.folder,
                recipe=recipe,
                scenario=scenario,
                findings=findings,
                figure_format=self.figure_format.value,
            )
