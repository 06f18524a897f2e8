"""H_cand: the arrangements tried for one number of stations."""

from collections.abc import Sequence

from engine.planners.paper.places import PlaceTable


class TriedArrangements:
    """Arrangements of `stations` among `places`, in which order does not matter."""

    def __init__(self, places: PlaceTable, stations: int) -> None:
        self._places, self._possible = places, places.arrangements(stations)
        self._seen: set[frozenset[int]] = set()
        self._unexplored: dict[tuple[int, ...], float] = {}

    def __contains__(self, arrangement: Sequence[int]) -> bool:
        return frozenset(arrangement) in self._seen

    @property
    def exhausted(self) -> bool:
        """Whether every possible arrangement has been tried."""
        return len(self._seen) == self._possible

    def add(self, arrangement: tuple[int, ...], score: float) -> None:
        self._seen.add(frozenset(arrangement))
        self._unexplored[arrangement] = score

    def way_out(self) -> tuple[tuple[int, ...], int, set[int]]:
        """The best arrangement that one move turns into an untried one. There is one until `exhausted`.

        Also the station to move, which is the one with most places left to it, and the places barred to it.
        """
        while True:
            base = max(self._unexplored, key=self._unexplored.__getitem__)
            members = frozenset(base)
            barred = {place: {place, *self._places.taken_by(list(members - {place}))} for place in base}
            for seen in self._seen:
                if len(left := members - seen) == 1:
                    barred[min(left)] |= seen
            place = min(base, key=lambda place: len(barred[place]))
            if len(barred[place]) < len(self._places):
                return base, base.index(place), barred[place]
            del self._unexplored[base]
