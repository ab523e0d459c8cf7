"""What planning one bundle took. It travels beside the result, which stays the same from run to run."""

from typing import Literal

from pydantic import BaseModel, Field

Phase = Literal["timetable", "network", "bounds", "search", "checking", "other"]


class Statistics(BaseModel):
    labels_made: int = Field(0, description="Partial trips that the beam searches looked at.")
    labels_pruned: int = Field(
        0, description="Those that broke a rule or the cutoff, or were dominated or had no room."
    )
    table_cells: int = Field(0, description="The size of the bounds' tables, at its largest.")
    seconds: dict[Phase, float] = {}

    def __str__(self) -> str:
        phases = ", ".join(f"{phase} {seconds * 1000:,.0f} ms" for phase, seconds in self.seconds.items())
        return f"{self.labels_made:,} labels, {self.labels_pruned:,} pruned; {self.table_cells:,} table cells; {phases}"
