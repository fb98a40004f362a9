"""The HTTP server, in a thread of its own."""

import ipaddress
import socket
import ssl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI

from wrsn_planner.flight import Controller, Journal
from wrsn_planner.model import FlightError, InputError
from wrsn_planner.service.api.backend import Backend
from wrsn_planner.service.api.guard import Guard
from wrsn_planner.service.api.routes import make_app
from wrsn_planner.service.api.tokens import Tokens

MOST_CONNECTIONS = 256
_STOP_S = 3
_LOOK_AGAIN_S = 0.01


@dataclass(frozen=True)
class Server:
    url: str
    tokens: Tokens
    loopback: bool
    backend: Backend


@contextmanager
def serving(
    controller: Controller,
    journal: Journal,
    tokens: Tokens,
    *,
    host: str = "127.0.0.1",
    port: int = 0,
    names: Sequence[str] = (),
    tls: tuple[Path, Path] | None = None,
    extend: Callable[[FastAPI, Backend], None] | None = None,
    **hooks: Any,
) -> Iterator[Server]:
    """`names` are host names by which clients reach it, and `tls` a certificate and its key.
    `extend` adds routes, which the same guard protects. `hooks` are further fields of `Backend`."""
    backend = Backend(controller, journal, **hooks)
    app = make_app(backend)
    if extend is not None:
        extend(app, backend)
    with _listening(host, port) as listener:
        address, port = listener.getsockname()[:2]
        ip = ipaddress.ip_address(address)
        config = uvicorn.Config(
            Guard(app, tokens, [host, *names], loopback=ip.is_loopback),
            interface="asgi3",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            limit_concurrency=MOST_CONNECTIONS,
            timeout_graceful_shutdown=_STOP_S,
            ssl_certfile=tls[0] if tls else None,
            ssl_keyfile=tls[1] if tls else None,
            ssl_keyfile_password="",
        )
        try:
            config.load()
        except (ssl.SSLError, OSError) as error:
            files = " and ".join(map(str, tls or ()))
            raise InputError(f"{files} are not a PEM certificate and its key: {error}") from None
        shown = "localhost" if ip.is_unspecified else host
        shown = names[0] if names and not ip.is_loopback else shown
        url = f"{'https' if tls else 'http'}://{f'[{shown}]' if ':' in shown else shown}:{port}"
        with _running(uvicorn.Server(config), listener):
            yield Server(url, tokens, ip.is_loopback, backend)


def _listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        why = getattr(error, "strerror", None) or str(error)
        raise InputError(
            f"Cannot listen on {host}, port {port}: {why.partition(' (')[0]}. Choose another port."
        ) from None
    # Connections inherit this. Without it, an answer in two parts waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def _running(server: uvicorn.Server, listener: socket.socket) -> Iterator[None]:
    thread = threading.Thread(target=server.run, args=([listener],), name="wrsn-http")
    thread.start()
    try:
        while not server.started:
            thread.join(_LOOK_AGAIN_S)
            if not thread.is_alive():
                raise FlightError("The HTTP server did not start.")
        yield
    finally:
        server.should_exit = True
        thread.join()
