"""The part of a network that a city keeps."""

from dataclasses import dataclass, replace

from dueline.city.geometry import Box, Mask
from dueline.city.network import Network, renumbering
from dueline.city.tally import DISCONNECTED, OUTSIDE_SQUARE, Tally
from dueline.city.trips import Trips


@dataclass(frozen=True, eq=False)
class Site:
    whole: Network
    square: Box | None
    inside: Mask  # the nodes in the square
    kept: Mask  # the largest strongly connected part of those

    def dropped_nodes(self) -> dict[str, int]:
        masks = {OUTSIDE_SQUARE: ~self.inside, DISCONNECTED: self.inside & ~self.kept}
        return {reason: int(mask.sum()) for reason, mask in masks.items() if mask.any()}

    def admit(self, trips: Trips, tally: Tally) -> Trips:
        """Renumber trips from the whole network to the kept part, and tally those that leave it."""
        for reason, nodes in ((OUTSIDE_SQUARE, self.inside), (DISCONNECTED, self.kept)):
            tally.drop(reason, ~(nodes[trips.pickup] & nodes[trips.dropoff]))
        index = renumbering(self.kept)
        return replace(trips, pickup=index[trips.pickup], dropoff=index[trips.dropoff])
