"""One connection to a broker, which a single thread drives."""

import select
import ssl
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from wrsn_planner.service.mqtt.settings import MqttSettings

KEEPALIVE_S = 60
ANSWER_WITHIN_S = 10.0
SESSION_S = 7 * 86400
"""How long an MQTT 5 broker keeps messages for a bridge that is away."""
UNACKNOWLEDGED = 2000
"""How many messages an MQTT 5 broker may send ahead. Under 3.1.1 that is the broker's choice."""
_READ_BYTES = 1 << 18


class Refused(ConnectionError):
    """The broker has answered, and will not have us."""


class _BufferedClient(Client):
    """paho calls the socket four times for each message. Each call gives the interpreter away,
    and beside a busy planner it takes 5 ms to come back. So all bytes move in bulk."""

    def __init__(self, client_id: str, protocol: MQTTProtocolVersion) -> None:
        super().__init__(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if protocol == MQTTProtocolVersion.MQTTv5 else False,
            protocol=protocol,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        self.incoming, self.outgoing = bytearray(), bytearray()

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self.incoming:
            raise BlockingIOError
        data = bytes(self.incoming[:bufsize])
        del self.incoming[:bufsize]
        return data

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self.outgoing += buf
        return len(buf)


class Connection:
    """Every method raises OSError once it is lost. A message can be acknowledged only on the
    connection that brought it; otherwise the broker sends it again."""

    def __init__(self, settings: MqttSettings, client_id: str, *, version_5: bool) -> None:
        protocol = MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311
        client = self._client = _BufferedClient(client_id, protocol)
        self.unconfirmed: dict[int, tuple[str, bytes]] = {}
        """What has been published, and the broker has yet to confirm."""
        self.accepted = False
        self.granted: list[bool] | None = None
        """For each subscription, once the broker has answered."""
        self._refusal = ""
        self._messages: list[MQTTMessage] = []
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = lambda _, __, message: self._messages.append(message)
        client.on_publish = self._on_publish
        client.username_pw_set(settings.username, settings.password)
        if settings.tls:
            client.tls_set_context(settings.tls)
        options: dict[str, Any] = {}
        if version_5:
            session = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            session.SessionExpiryInterval, session.ReceiveMaximum = SESSION_S, UNACKNOWLEDGED
            options = {"clean_start": False, "properties": session}
        client.connect(settings.host, settings.port, KEEPALIVE_S, **options)
        self._socket: Any = client.socket()
        self._answer_by_s = time.monotonic() + ANSWER_WITHIN_S

    def subscribe(self, filters: Sequence[str]) -> None:
        self._client.subscribe([(topic, 1) for topic in filters])

    def publish(self, topic: str, payload: bytes) -> None:
        self.unconfirmed[self._client.publish(topic, payload, qos=1).mid] = (topic, payload)

    def acknowledge(self, message: MQTTMessage) -> None:
        self._client.ack(message.mid, message.qos)

    def exchange(self, wait_s: float) -> list[MQTTMessage]:
        """Send what waits, and return the messages that have come within `wait_s`."""
        client = self._client
        self._send()
        select.select([self._socket], [self._socket] if client.outgoing else [], [], wait_s)
        self._receive()
        while client.incoming and client.socket() is not None:
            client.loop_read()
        if self._refusal:
            raise Refused(self._refusal)
        if client.socket() is None:
            raise ConnectionError("it ended the session")
        if client.loop_misc() or (not self.accepted and time.monotonic() > self._answer_by_s):
            raise TimeoutError("it does not answer")
        messages, self._messages = self._messages, []
        return messages

    def close(self) -> None:
        with suppress(OSError):
            self._send()
        self._socket.close()

    def _send(self) -> None:
        client = self._client
        if client.want_write():
            client.loop_write()
        with suppress(BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            while client.outgoing:
                del client.outgoing[: self._socket.send(client.outgoing)]

    def _receive(self) -> None:
        """What came before the end is read first. TLS gives whole records, so none is left over."""
        incoming = self._client.incoming
        with suppress(BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            while len(incoming) < _READ_BYTES:
                data = self._socket.recv(_READ_BYTES)
                if not data and not incoming:
                    raise ConnectionError("the connection was closed")
                incoming += data
                if not data or not isinstance(self._socket, ssl.SSLSocket):
                    break

    def _on_connect(
        self, client: Client, data: Any, flags: Any, reason: ReasonCode, _: Any
    ) -> None:
        self.accepted = not reason.is_failure
        self._refusal = str(reason).lower() if reason.is_failure else ""

    def _on_subscribe(self, client: Client, data: Any, mid: int, codes: Any, _: Any) -> None:
        self.granted = [not code.is_failure for code in codes]

    def _on_publish(self, client: Client, data: Any, mid: int, *_: Any) -> None:
        self.unconfirmed.pop(mid, None)
