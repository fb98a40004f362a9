"""A drone's modes, what is known in each, and which may follow which."""

from dataclasses import dataclass
from typing import Literal

from wrsn_planner.dispatch.commands import Fly, Land
from wrsn_planner.dispatch.events import SortieEnded
from wrsn_planner.model import Place

Mode = Literal["idle", "starting", "flying", "landing", "adrift", "piloted", "grounded", "lost"]
IN_SERVICE = ("idle", "starting", "flying", "landing", "adrift")
TRANSITIONS: dict[Mode, set[Mode]] = {
    "idle": {"starting", "grounded", "piloted", "lost"},
    "starting": {"flying", "landing", "idle", "piloted", "lost"},
    "flying": {"flying", "landing", "adrift", "idle", "piloted", "lost"},
    "landing": {"adrift", "idle", "piloted", "lost"},
    "adrift": {"flying", "landing", "idle", "piloted", "lost"},
    "piloted": {"idle", "adrift", "lost"},
    "grounded": {"idle", "adrift", "piloted", "lost"},
    "lost": {"idle", "adrift", "piloted", "lost"},
}


@dataclass(frozen=True, slots=True)
class ActiveSortie:
    """A commanded sortie, and how far it has come."""

    fly: Fly
    commanded_s: float
    started_s: float
    """Until the take-off is reported, when it was commanded."""
    delayed_s: float
    """How much later than planned it was commanded."""
    took_off_from: Place
    takeoff_j: float
    planned_before_j: float = 0.0
    """What the sorties that this one replaced should have spent since the take-off."""
    ended: tuple[str, ...] = ()
    """The requests whose charges are over."""
    charging: str = ""

    @property
    def length_s(self) -> float:
        return self.fly.sortie.free_s - self.fly.sortie.start_s


@dataclass(frozen=True, slots=True)
class Idle:
    name: Literal["idle"] = "idle"


@dataclass(frozen=True, slots=True)
class Starting:
    active: ActiveSortie
    name: Literal["starting"] = "starting"


@dataclass(frozen=True, slots=True)
class Flying:
    active: ActiveSortie
    replaced: ActiveSortie | None = None
    """What the drone goes on flying if it refuses a diversion."""
    replaced_end: SortieEnded | None = None
    name: Literal["flying"] = "flying"


@dataclass(frozen=True, slots=True)
class Adrift:
    """In the air with no sortie, as when it has just been taken back from a pilot."""

    name: Literal["adrift"] = "adrift"


@dataclass(frozen=True, slots=True)
class Landing:
    land: Land
    since_s: float
    was: Starting | Flying | Adrift
    """Kept, since its sortie may yet report a charge or an end."""
    name: Literal["landing"] = "landing"


@dataclass(frozen=True, slots=True)
class Grounded:
    why: str
    futile: bool = False
    """Its sorties made no progress, as against failing."""
    name: Literal["grounded"] = "grounded"


@dataclass(frozen=True, slots=True)
class Released:
    """wrsn does not command it."""

    name: Literal["piloted", "lost"]
    why: str
    back_when_heard: bool = False


ModeData = Idle | Starting | Flying | Adrift | Landing | Grounded | Released
