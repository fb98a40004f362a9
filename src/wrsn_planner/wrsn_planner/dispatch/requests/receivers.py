"""Each sensor's charges that still await a reading, and its misses in a row."""

from dataclasses import dataclass, replace
from typing import Any

from wrsn_planner.dispatch.requests.gains import Sighting
from wrsn_planner.dispatch.requests.store import Visit
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.dispatch.table import Table
from wrsn_planner.model import Charge

MOST_MISSES = 2
"""So many misses in a row give a sensor up."""
FIRST_PAUSE_S, LONGEST_PAUSE_S = DAY_S, 32 * DAY_S
"""How long no drone then goes there. The pause doubles with each further miss."""
MOST_CLAIMS = 16
"""A sensor that is never read keeps no more charges than this."""


@dataclass(frozen=True, slots=True)
class Baseline:
    """What was believed of a sensor before it was charged."""

    level: Sighting
    drain_w: float
    usual_w: float
    observed_s: float
    reported: bool
    """False if only the site file or a plan has stated the level."""


@dataclass(frozen=True, slots=True)
class Claim:
    drone_id: str
    charge: Charge
    counted: bool
    """False for one that was cut short."""


@dataclass(frozen=True, slots=True)
class Receiver:
    baseline: Baseline | None = None
    claims: tuple[Claim, ...] = ()
    doubted: bool = False
    """A reading has come since the claims, and could not decide."""
    served: Visit | None = None
    askers: tuple[str, ...] = ()
    """The visit and the requests that the claims have closed."""
    misses: int = 0
    cause: str = ""
    """Of the last miss."""
    paused_until_s: float | None = None


class Receivers:
    def __init__(self) -> None:
        self.table: Table[Receiver] = Table()

    def of(self, sensor_id: str) -> Receiver:
        return self.table.rows.get(sensor_id, _UNTOUCHED)

    def refusal(self, sensor_id: str, now_s: float) -> str | None:
        """Why no drone is sent there for now."""
        row = self.of(sensor_id)
        if row.paused_until_s is None or now_s >= row.paused_until_s:
            return None
        return (
            f"{row.misses} charges in a row missed; the last: {row.cause}. No drone goes there "
            f"for {(row.paused_until_s - now_s) / 3600:.0f} h; mend it, and resume the fleet"
        )

    def expect(self, sensor_id: str, baseline: Baseline) -> None:
        """A charge is coming. Charges with no reading between them are judged together."""
        row = self.of(sensor_id)
        if not row.claims or row.doubted or len(row.claims) >= MOST_CLAIMS:
            self.settle(sensor_id)
            self._change(sensor_id, baseline=baseline)

    def claim(self, claim: Claim) -> None:
        row = self.of(claim.charge.sensor_id)
        if row.baseline is not None and row.baseline.level.time_s <= claim.charge.start_s:
            self._change(claim.charge.sensor_id, claims=(*row.claims, claim))

    def note_served(self, visit: Visit, askers: tuple[str, ...]) -> None:
        if self.of(visit.request.sensor_id).claims:
            self._change(visit.request.sensor_id, served=visit, askers=askers)

    def doubt(self, sensor_id: str) -> None:
        if not self.of(sensor_id).doubted:
            self._change(sensor_id, doubted=True)

    def settle(self, sensor_id: str) -> None:
        self._change(sensor_id, claims=(), doubted=False, served=None, askers=())

    def count_miss(self, sensor_id: str, cause: str, now_s: float) -> None:
        misses, until_s = self.of(sensor_id).misses + 1, None
        if misses >= MOST_MISSES:
            doublings = min(misses - MOST_MISSES, 30)
            until_s = now_s + min(FIRST_PAUSE_S * 2**doublings, LONGEST_PAUSE_S)
        self._change(sensor_id, misses=misses, cause=cause, paused_until_s=until_s)

    def count_hit(self, sensor_id: str) -> None:
        self._change(sensor_id, misses=0, cause="", paused_until_s=None)

    def end_pauses(self) -> None:
        """Each sensor that was given up gets one more try when it next asks."""
        for sensor_id in list(self.table.rows):
            self._change(sensor_id, paused_until_s=None)

    def _change(self, sensor_id: str, **fields: Any) -> None:
        row = self.of(sensor_id)
        if any(getattr(row, name) != value for name, value in fields.items()):
            self.table.put(sensor_id, replace(row, **fields))


_UNTOUCHED = Receiver()
