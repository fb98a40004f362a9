"""Where the broker is and what to hear there. No message here repeats what may be a secret."""

import os
import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import Field

from wrsn_planner.formats.listings.records import blaming
from wrsn_planner.formats.site.schema import Block, validated
from wrsn_planner.formats.text.decoding import read_bytes, reading
from wrsn_planner.formats.text.times import zone_name
from wrsn_planner.formats.text.yaml_text import Node, read_yaml
from wrsn_planner.model import InputError

DEVICE = "{device_id}"
SERVER_TOPICS = (
    "v3/+/devices/+/up",
    "application/+/device/+/event/up",
    "application/+/device/+/event/status",
)
"""The Things Stack's uplinks, and ChirpStack's uplinks and statuses."""
_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}
_TLS_SCHEMES = ("mqtts", "ssl")
_FORM = "mqtts://USER@HOST:PORT, or mqtt:// without TLS"
_PASSWORD_ADVICE = (
    "Put it in WRSN_MQTT_PASSWORD, or in the file that WRSN_MQTT_PASSWORD_FILE names."
)


class _ReadingsBlock(Block):
    topic: str
    device_id: str | None = None
    time: str | None = None
    voltage_v: str | None = None
    voltage_mv: str | None = None
    percent: str | None = None
    energy_j: str | None = None


class _WindBlock(Block):
    topic: str
    speed_mps: str | None = None
    from_deg: str | None = None
    gust_mps: str | None = None
    time: str | None = None


class _BrokerBlock(Block):
    url: str
    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    client_id: str | None = None
    time_zone: str | None = None
    prefix: str = Field(default="wrsn", pattern=r"^[^+#/]([^+#]*[^+#/])?$")
    publish: bool = True
    readings: list[_ReadingsBlock] = Field(default_factory=list)
    wind: _WindBlock | None = None


@dataclass(frozen=True)
class Subscription:
    topic: str
    """A filter, in which one level may be {device_id}."""
    paths: Mapping[str, str] = field(default_factory=dict)
    named: bool = False
    """Whether the user asked for it."""

    @property
    def filter(self) -> str:
        return self.topic.replace(DEVICE, "+")

    def device_in(self, topic: str) -> str:
        levels = zip(self.topic.split("/"), topic.split("/"), strict=False)
        return next((level for wanted, level in levels if wanted == DEVICE), "")


@dataclass(frozen=True)
class MqttSettings:
    host: str
    port: int
    tls: ssl.SSLContext | None
    username: str | None
    password: str | None = field(repr=False)
    readings: tuple[Subscription, ...]
    wind: Subscription
    prefix: str
    publish: bool
    client_id: str | None
    time_zone: str | None
    """Of the times in messages that state none."""
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def mqtt_settings(text: str, environment: Mapping[str, str] = os.environ) -> MqttSettings:
    """From a broker's URL, or from the path of a YAML file."""
    if "://" in text:
        root = Node({"url": text}, Path())
    elif os.path.isfile(text):  # noqa: PTH113
        root = _read_file(Path(text))
    else:
        raise InputError(f"The MQTT broker is neither a file nor a URL such as {_FORM}.")
    block = validated(_BrokerBlock, root)

    def file(key: str) -> Path | None:
        if name := getattr(block, key):
            return root[key].file(name)
        name = environment.get(f"WRSN_MQTT_{key.upper()}")
        return Path(name) if name else None

    scheme, host, port, user, in_url = _parts(block.url)
    username = user or block.username or environment.get("WRSN_MQTT_USERNAME") or None
    password = in_url or _password(file("password_file"), environment)
    if password and not username:
        raise InputError(f"The MQTT password needs a user: {_FORM}, or set WRSN_MQTT_USERNAME.")
    files = [file(key) for key in ("ca_file", "cert_file", "key_file")]
    if any(files) and scheme not in _TLS_SCHEMES:
        raise InputError("A certificate is given for MQTT, but the URL is not mqtts://.")
    warnings = []
    if in_url:
        warnings.append(f"Other users can read a password in the MQTT URL. {_PASSWORD_ADVICE}")
    if password and scheme not in _TLS_SCHEMES and host not in ("localhost", "127.0.0.1", "::1"):
        warnings.append("The MQTT password crosses the network unencrypted. Use mqtts://.")
    time_zone = None
    if block.time_zone:
        with blaming(root["time_zone"].line, "time_zone", block.time_zone):
            time_zone = zone_name(block.time_zone)
    named = [_subscription(one, root["readings"][i]) for i, one in enumerate(block.readings)]
    usual = map(Subscription, (*SERVER_TOPICS, f"{block.prefix}/readings"))
    own_wind = Subscription(f"{block.prefix}/wind")
    return MqttSettings(
        host,
        port,
        _tls(*files) if scheme in _TLS_SCHEMES else None,
        username,
        password,
        tuple(named or usual),
        _subscription(block.wind, root["wind"]) if block.wind else own_wind,
        block.prefix,
        block.publish,
        block.client_id,
        time_zone,
        tuple(warnings),
    )


def _read_file(path: Path) -> Node:
    try:
        root = read_yaml(path, [])
    except InputError as error:
        # The faulty line is not quoted, since it may hold a password.
        where, broken, _ = str(error).partition(" is not valid YAML")
        raise (InputError(f"{where} is not valid YAML.") if broken else error) from None
    if not isinstance(root.value, dict) or not isinstance(root.value.get("url"), str):
        raise InputError(f"{path} needs a line `url: {_FORM.partition(',')[0]}`.")
    if "password" in root.value:
        raise InputError(
            f"{root['password'].line}: a password may not stand here. {_PASSWORD_ADVICE}"
        )
    if isinstance(root.value.get("readings"), dict):
        root.value["readings"] = [root.value["readings"]]
    return root


def _parts(url: str) -> tuple[str, str, int, str, str]:
    """The scheme, host, port, user and password."""
    try:
        parts = urlsplit(url.strip())
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        parts = None
    if (
        parts is None
        or parts.scheme not in _PORTS
        or not parts.hostname
        or parts.path.strip("/") + parts.query + parts.fragment
    ):
        raise InputError(f"The MQTT URL must have the form {_FORM}.")
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    return parts.scheme, parts.hostname, port or _PORTS[parts.scheme], user, password


def _password(path: Path | None, environment: Mapping[str, str]) -> str | None:
    if path is None:
        return environment.get("WRSN_MQTT_PASSWORD") or None
    try:
        return read_bytes(path).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text.") from None


def _tls(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    """The broker's certificate and name are always checked."""
    for path in filter(None, (ca_file, cert_file, key_file)):
        with reading(path):
            pass
    if key_file and not cert_file:
        raise InputError("The MQTT key_file needs a cert_file.")
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"{ca_file} holds no certificate in PEM form.") from None
    try:
        if cert_file:
            context.load_cert_chain(cert_file, key_file, password="")
    except ssl.SSLError:
        raise InputError(
            f"{cert_file} and its key must be a pair in PEM form, with no passphrase."
        ) from None
    return context


def _subscription(block: _ReadingsBlock | _WindBlock, node: Node) -> Subscription:
    subscription = Subscription(block.topic, block.given("topic"), named=True)
    if not re.fullmatch(r"((\+|[^+#/{}]*)/)*(\+|#|[^+#/{}]*)", subscription.filter or "{"):
        raise InputError(
            f"{node['topic'].where}: + and {DEVICE} must each fill a level, and # the last one."
        )
    return subscription
