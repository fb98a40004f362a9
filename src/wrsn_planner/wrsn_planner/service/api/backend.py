"""What the routes work on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from wrsn_planner.flight import Controller, Journal
from wrsn_planner.service.api.views import Views


@dataclass(frozen=True)
class Backend:
    controller: Controller
    journal: Journal
    """The controller's own. A query on it would hold the dispatcher up: use `reading`."""
    reload: Callable[[], None] | None = None
    """Reads the site file again, and returns once it is in force. It raises InputError."""
    overhear: Callable[[str, float], None] = lambda *_: None
    """Is told each sensor's energy that a client gives, so that a simulated one can follow."""
    gauges: dict[str, tuple[str, Callable[[], float]]] = field(default_factory=dict)
    """Further metrics, by name: what each means, and how to read it."""

    @cached_property
    def views(self) -> Views:
        return Views(self.controller)

    @contextmanager
    def reading(self) -> Iterator[Journal]:
        if self.journal.path is None:
            yield self.journal
        else:
            with Journal(self.journal.path, control=False) as journal:
                yield journal
