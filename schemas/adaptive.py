"""The fitted settings of the adaptive policy. docs/policies.md explains the model."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.section import Section

_PATIENCE = "What one more interval is worth, as a share of cost_preventive. Lower replaces earlier."
Patience = Annotated[float, Field(strict=True, ge=0, le=1e6, description=_PATIENCE)]
Weight = Annotated[float, Field(strict=True, ge=-1e4, le=1e4)]
_Weights = Annotated[tuple[Weight, ...], Field(min_length=12)]  # the first release's; a later signal weighs 0


class Adaptive(Section):
    """`patience` is the one to edit. `calibrate` fits the rest. solver.model.pace names the weights' signals."""

    version: Literal[1] = Field(default=1, description="Of the signals and the model that the weights belong to.")
    patience: Patience
    usual_wear: float = Field(strict=True, ge=1e-12, le=1, description="In an interval, as a share of the threshold.")
    jolt: float = Field(strict=True, ge=0, le=1, description="The share of rises that are fatal at any damage.")
    rise: _Weights = Field(description="The log odds of any damage in the next interval.")
    size: _Weights = Field(description="The log of that damage.")
    size_spread: _Weights = Field(description="The log of its relative spread.")
    life: _Weights = Field(description="The log of the remaining life.")
    life_spread: _Weights = Field(description="The log of its relative spread.")
    early_wear: float | None = Field(
        default=None, ge=0, le=1, description="As `usual_wear`, in the first third of a life. `review` watches it."
    )
