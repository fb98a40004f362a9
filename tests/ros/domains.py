"""A ROS domain that no other test or benchmark on this machine is using."""

import socket
from contextlib import contextmanager

DOMAINS = range(30, 100)
"""Their ports lie above PX4's and below the ephemeral ones."""


@contextmanager
def own_domain():
    """It is held by binding the last of its 250 ports, which is freed even by a kill."""
    for domain in DOMAINS:
        with socket.socket() as claim:  # TCP, where DDS uses UDP.
            try:
                claim.bind(("127.0.0.1", 7400 + 250 * domain + 249))
            except OSError:
                continue
            yield str(domain)
            return
    raise AssertionError("Every ROS domain is in use.")
