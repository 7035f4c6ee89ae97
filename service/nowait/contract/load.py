"""Hours needed against hours open."""

from typing import Literal

from pydantic import Field

from nowait.contract.performance import Step
from nowait.contract.schedules import Output, UtcTime


class AssetLoad(Output):
    """Of a machine or a resource: seconds for each step, over all its units."""

    name: str
    open: list[int] | None = Field(description="Null for a machine of unlimited capacity")
    planned: list[int] = Field(description="The work and setups that the plan has then")
    needed: list[int] = Field(description="Those that must be done then at the latest, for the due dates")


class Bottleneck(Output):
    """What lacks most hours for the due dates or, if nothing lacks any, what has least to spare."""

    kind: Literal["machine", "resource"]
    name: str
    until: UtcTime
    needed: int = Field(description="Seconds from now until then")
    open: int


class Load(Output):
    """Hours needed against hours open, for each machine and resource."""

    type: Literal["load"] = "load"
    version: Literal[1] = 1
    workshop: str
    revision: int
    step: Step
    edges: list[UtcTime] = Field(description="The beginning of each step, and the end of the last")
    bottleneck: Bottleneck | None
    machines: list[AssetLoad]
    resources: list[AssetLoad]
