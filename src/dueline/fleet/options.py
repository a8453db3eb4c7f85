"""The options that describe a fleet, its dispatcher and its attackers."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class FleetOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    policy: Literal["greedy", "ia", "ia-ra"] = Field("ia-ra", description="How to match agents.")
    cooperative: int = Field(35, ge=0, description="Honest agents.")
    adversaries: int = Field(0, ge=0, description="Agents that spoof their location.")
    knowledge: Literal["request", "team", "full"] = Field("full", description="What they know.")
    ties: Literal["adversary", "random", "cooperative"] = Field("adversary", description="Ties.")
    priority: Literal["imminent", "nearest"] = Field("imminent", description="Prime targets.")
    targets: Literal["open", "outstanding"] = Field("open", description="What they may target.")
    true_node: Literal["fixed", "follows"] = Field("fixed", description="Their true node.")

    @property
    def adversary_count(self) -> int:
        return self.adversaries
