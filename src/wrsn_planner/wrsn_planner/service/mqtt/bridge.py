"""The bridge's thread: it connects, hands messages on, and acknowledges them once stored."""

import random
import ssl
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Literal, Self

from paho.mqtt.client import MQTTMessage, topic_matches_sub

from wrsn_planner.dispatch.requests.validation import RateLimit
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError, Wind
from wrsn_planner.readings import Reading
from wrsn_planner.service.mqtt.connection import Connection, Refused
from wrsn_planner.service.mqtt.payloads import announcement, readings_of, wind_of
from wrsn_planner.service.mqtt.settings import MqttSettings

Severity = Literal["info", "warning", "error"]

FIRST_WAIT_S, LONGEST_WAIT_S = 0.5, 30.0
"""Between two attempts to connect. The wait doubles, and starts afresh after a lasting success."""
STORE_AGAIN_S = 1.0
TURN_S = 0.05
BATCH = 500
"""The most readings that are stored at once."""
OUTBOX, UNCONFIRMED = 10_000, 100
"""How much news waits for the broker before the oldest is dropped, and how much is under way."""
COMPLAINTS_PER_S = 1 / 60
_STOP_WITHIN_S = 10.0


class Bridge:
    """The broker keeps a session under `client_id`, so that must stay the same across restarts.

    `store` and `on_wind` return once their input is safe, and are called again if they raise.
    Only an InputError from `on_wind` drops the message.
    Wind comes with its Unix time, or None. All callbacks run in the bridge's thread.
    """

    def __init__(
        self,
        settings: MqttSettings,
        client_id: str,
        store: Callable[[list[Reading]], object],
        on_wind: Callable[[Wind, float | None], object] | None = None,
        on_notice: Callable[[Severity, str], object] = lambda *_: None,
    ) -> None:
        self.connected = False
        """Whether the broker has accepted the connection and answered the subscriptions."""
        self.counts = Counter(dict.fromkeys(("messages", "readings", "unreadable"), 0))
        self._settings, self._client_id = settings, settings.client_id or client_id
        self._store, self._on_wind, self._on_notice = store, on_wind, on_notice
        self._sources = [*settings.readings, *([settings.wind] if on_wind else [])]
        self._outbox: deque[tuple[str, bytes]] = deque(maxlen=OUTBOX)
        self._publishes, self._version_5 = settings.publish, True
        self._complaints = RateLimit(COMPLAINTS_PER_S, time.monotonic(), burst=5)
        self._problems: set[str] = set()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(_STOP_WITHIN_S)

    def publish(self, news: object) -> None:
        """Queue a request's status, a charge or an alert. Anything else is passed over."""
        if self._publishes and (message := announcement(news, self._settings.prefix)):
            self._outbox.append(message)

    def _run(self) -> None:
        for warning in self._settings.warnings:
            self._notice("warning", warning)
        wait_s = FIRST_WAIT_S
        while not self._stop.is_set():
            began_s = time.monotonic()
            try:
                self._session()
            except Exception as error:  # noqa: BLE001 (the bridge must outlive any broker's fault)
                self._explain(error)
            if self.connected and time.monotonic() - began_s > LONGEST_WAIT_S:
                wait_s = FIRST_WAIT_S
            self.connected = False
            self._stop.wait(wait_s * random.uniform(0.5, 1))
            wait_s = min(2 * wait_s, LONGEST_WAIT_S)

    def _session(self) -> None:
        connection = Connection(self._settings, self._client_id, version_5=self._version_5)
        try:
            self._converse(connection)
        except Exception as error:
            # A broker of MQTT 3.1.1, such as The Things Stack, may just hang up on version 5.
            self._version_5 = connection.accepted or not self._version_5
            if self._version_5 or (isinstance(error, Refused) and "protocol" not in str(error)):
                raise
        finally:
            connection.close()
            self._outbox.extendleft(reversed(connection.unconfirmed.values()))

    def _converse(self, connection: Connection) -> None:
        subscribed = False
        while True:
            stopping = self._stop.is_set()
            while self.connected and self._outbox and len(connection.unconfirmed) < UNCONFIRMED:
                connection.publish(*self._outbox.popleft())
            if stopping:
                return
            messages = connection.exchange(TURN_S)
            if connection.accepted and not subscribed:
                subscribed = True
                connection.subscribe([source.filter for source in self._sources])
            if connection.granted is not None and not self.connected:
                self._welcome(connection.granted)
            if messages and self._hand_on(messages):
                for message in messages:
                    connection.acknowledge(message)

    def _welcome(self, granted: list[bool]) -> None:
        settings = self._settings
        refused = [source for source, ok in zip(self._sources, granted, strict=False) if not ok]
        for source in refused:
            if source.named or len(refused) == len(self._sources):
                self._notice("error", f"{settings} refuses the subscription to {source.filter}.")
        if self._publishes and any(s.topic.startswith(f"{settings.prefix}/") for s in refused):
            self._publishes = False
            self._outbox.clear()
            self._notice("info", f"{settings} has no topics under {settings.prefix}/ for us.")
        self._problems.clear()
        self._notice("info", f"Connected to the MQTT broker {settings}.")
        self.connected = True

    def _hand_on(self, messages: list[MQTTMessage]) -> bool:
        """False if the bridge was stopped before all was stored."""
        readings: list[Reading] = []
        stores: list[Callable[[], object]] = []
        zone, wind = self._settings.time_zone, self._settings.wind
        for message in messages:
            self.counts["messages"] += 1
            topic = ""
            try:
                topic = message.topic
                sources = [s for s in self._sources if topic_matches_sub(s.filter, topic)]
                # A weather station on the network has a battery too.
                if sources and sources[0] is not wind:
                    readings += readings_of(message, sources[0], zone)
                if wind in sources and (found := wind_of(message, wind, zone, time.time())):
                    stores.append(partial(self._blow, *found))
            except ValueError as problem:
                self.counts["unreadable"] += 1
                self._complain("warning", f"Ignored a message on {quoted(topic)}: {problem}.")
        for start in range(0, len(readings), BATCH):
            stores.append(partial(self._store, readings[start : start + BATCH]))
        stored = all(map(self._insist, stores))
        self.counts["readings"] += len(readings) * stored
        return stored

    def _blow(self, wind: Wind, unix_s: float | None) -> None:
        assert self._on_wind is not None
        try:
            self._on_wind(wind, unix_s)
        except InputError as error:
            self._complain("warning", f"Ignored a report of the wind: {error}")

    def _insist(self, store: Callable[[], object]) -> bool:
        while True:
            try:
                store()
            except Exception as error:  # noqa: BLE001 (nothing may be acknowledged unless stored)
                self._complain("error", f"Messages wait, since they cannot be stored: {error}")
                if self._stop.wait(STORE_AGAIN_S):
                    return False
                continue
            return True

    def _explain(self, error: Exception) -> None:
        """Each problem is told once, until the next success."""
        why = (error.strerror if isinstance(error, OSError) else None) or str(error)
        if isinstance(error, ssl.SSLCertVerificationError):
            why = f"its certificate is not trusted ({error.verify_message}). Check the host and CA"
        elif isinstance(error, Refused):
            why = f"it says {why}. Check the user and the password"
        what = "Lost" if self.connected else "Cannot connect to"
        text = f"{what} the MQTT broker {self._settings}: {why.rstrip('.')}. Trying again."
        if text not in self._problems:
            self._problems.add(text)
            self._notice("error" if isinstance(error, Refused | ssl.SSLError) else "warning", text)

    def _complain(self, level: Severity, text: str) -> None:
        if self._complaints.admits(time.monotonic()):
            self._notice(level, text)

    def _notice(self, level: Severity, text: str) -> None:
        # Notices go to the journal too, so they fail when it does.
        with suppress(Exception):
            self._on_notice(level, text)
