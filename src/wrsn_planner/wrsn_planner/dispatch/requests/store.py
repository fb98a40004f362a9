"""Every acknowledged request, from waiting to its final status."""

from collections import deque
from dataclasses import dataclass

from wrsn_planner.dispatch.commands import Command, RequestChanged, RequestStatus
from wrsn_planner.dispatch.table import Table
from wrsn_planner.model import Request


@dataclass(slots=True)
class Job:
    """One visit that a sensor is owed. Later requests for the sensor join it."""

    request: Request
    """Under the first request's id, with the latest that is known of the sensor."""
    asked_s: float
    fixed_deadline_s: float | None = None
    """One that was stated, and so does not move with the battery."""
    top_up: bool = False
    """The policy's own idea: nobody has asked."""
    drone_id: str = ""
    attempts: int = 0
    credited: tuple[int, ...] = ()
    """The commands whose cut-short charges have been counted."""


@dataclass(slots=True)
class Entry:
    """One request id."""

    job_id: str
    last: RequestChanged


class Ledger:
    def __init__(self, out: list[Command], remembered: int) -> None:
        self.jobs: Table[Job] = Table()
        self.entries: Table[Entry] = Table()
        self.waiting: dict[str, Job] = {}
        self.open_count = 0
        self.turnover = 0
        """Rises whenever a job is opened or closed."""
        self._out = out
        self._remembered = remembered
        self._askers: dict[str, list[str]] = {}
        self._job_of_sensor: dict[str, Job] = {}
        self._closed: deque[str] = deque()

    def reindex(self) -> None:
        """After the tables have been loaded."""
        for job in self.jobs.rows.values():
            self._index(job)
        for request_id, entry in self.entries.rows.items():
            if entry.last.status in ("waiting", "assigned"):
                self._askers[entry.job_id].append(request_id)
                self.open_count += 1
            else:
                self._closed.append(request_id)

    def job_of_sensor(self, sensor_id: str) -> Job | None:
        return self._job_of_sensor.get(sensor_id)

    def open(self, job: Job) -> None:
        self.turnover += 1
        self.save(job)
        self._index(job)
        if not job.top_up:
            self.join(job, job.request.id)

    def join(self, job: Job, request_id: str) -> None:
        job.top_up = False
        self.save(job)
        self._askers[job.request.id].append(request_id)
        self.open_count += 1
        self._tell(job, request_id, "assigned" if job.drone_id else "waiting", "")

    def save(self, job: Job) -> None:
        self.jobs.put(job.request.id, job)

    def assign(self, job: Job, drone_id: str) -> None:
        if job.drone_id != drone_id:
            job.drone_id = drone_id
            self.waiting.pop(job.request.id, None)
            self._announce(job, "assigned", "")

    def release(self, job: Job, reason: str) -> None:
        """Put it back for any drone to take."""
        if job.top_up:
            self.close(job, "cancelled", reason)
        else:
            job.drone_id = ""
            self.waiting[job.request.id] = job
            self._announce(job, "waiting", reason)

    def explain(self, job: Job, reason: str) -> None:
        """Say why it waits, unless that has been said."""
        if self.entries.rows[self._askers[job.request.id][0]].last.reason != reason:
            self._announce(job, "waiting", reason)

    def close(self, job: Job, status: RequestStatus, reason: str = "") -> None:
        job_id = job.request.id
        self.turnover += 1
        self._announce(job, status, reason)
        self.jobs.drop(job_id)
        self.waiting.pop(job_id, None)
        if self._job_of_sensor.get(job.request.sensor_id) is job:
            del self._job_of_sensor[job.request.sensor_id]
        for request_id in self._askers.pop(job_id):
            self.open_count -= 1
            self._remember(request_id)

    def close_at_once(self, final: RequestChanged) -> None:
        """Record a request that needs no job."""
        self.entries.put(final.request_id, Entry("", final))
        self._out.append(final)
        self._remember(final.request_id)

    def withdraw(self, job: Job, request_id: str, reason: str) -> bool:
        """Cancel one request. True if that closed the job, since nobody else had asked."""
        askers = self._askers[job.request.id]
        if askers == [request_id]:
            self.close(job, "cancelled", reason)
            return True
        askers.remove(request_id)
        self.open_count -= 1
        self._tell(job, request_id, "cancelled", reason)
        self._remember(request_id)
        return False

    def _index(self, job: Job) -> None:
        self._askers[job.request.id] = []
        self._job_of_sensor[job.request.sensor_id] = job
        if not job.drone_id:
            self.waiting[job.request.id] = job

    def _announce(self, job: Job, status: RequestStatus, reason: str) -> None:
        self.save(job)
        for request_id in self._askers[job.request.id]:
            self._tell(job, request_id, status, reason)

    def _tell(self, job: Job, request_id: str, status: RequestStatus, reason: str) -> None:
        change = RequestChanged(request_id, job.request.sensor_id, status, job.drone_id, reason)
        self.entries.put(request_id, Entry(job.request.id, change))
        self._out.append(change)

    def _remember(self, request_id: str) -> None:
        self._closed.append(request_id)
        while len(self._closed) > self._remembered:
            self.entries.drop(self._closed.popleft())
