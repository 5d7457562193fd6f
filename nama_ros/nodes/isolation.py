"""Keeps a simulation's `command` away from any robot, on the network or on this machine."""

from __future__ import annotations

import errno
import random
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# Above 101, a domain's ports are among those that Linux hands out to any program.
DOMAINS = range(1, 102)
# Each of these can lead discovery to other machines.
_PEER_SETTINGS = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


def on_loopback(environment: Mapping[str, str]) -> dict[str, str]:
    """A copy of the environment, in which ROS finds only nodes on this machine."""
    local = {name: value for name, value in environment.items() if name not in _PEER_SETTINGS}
    local["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if local.get("ROS_DISTRO") == "humble":  # which has no discovery range
        local["ROS_LOCALHOST_ONLY"] = "1"
    return local


@contextmanager
def private_domain(environment: Mapping[str, str]) -> Iterator[int]:
    """A domain id that is not the user's, and that no node or other simulation here is in."""
    for domain in random.SystemRandom().sample(DOMAINS, len(DOMAINS)):
        # DDS gives each domain 250 UDP ports. The last, which no node needs, serves as our claim.
        first_port = 7400 + 250 * domain
        with socket.socket(type=socket.SOCK_DGRAM) as claim:
            ours = str(domain) != environment.get("ROS_DOMAIN_ID") and _bind(claim, first_port + 249)
            if ours and all(_is_free(first_port + offset) for offset in (0, *range(10, 40))):
                yield domain
                return
    raise OSError(errno.EADDRINUSE, "found no free ROS domain on the loopback interface")


def _is_free(port: int) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        return _bind(probe, port)


def _bind(unbound: socket.socket, port: int) -> bool:
    try:
        unbound.bind(("127.0.0.1", port))
    except OSError:
        return False
    return True
