"""Two hosts on a cable that can lose packets: network namespaces that reach only each other."""

import json
import shutil
import subprocess
from contextlib import contextmanager

TOOLS = ("ip", "nft", "nsenter", "unshare")
NEEDS = "needs root, and the packages iproute2, nftables and util-linux"


def can_make_hosts():
    trial = ["unshare", "--net", "nft", "list", "ruleset"]
    return all(map(shutil.which, TOOLS)) and not subprocess.run(trial, capture_output=True).returncode


class Host:
    """A command runs on it when `prefix` stands before it."""

    def __init__(self, pid, address):
        self.pid, self.address = pid, address
        self.prefix = ("nsenter", f"--net=/proc/{pid}/ns/net")

    def run(self, command):
        words = [*self.prefix, *command.split()]
        return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout

    def plug_in(self):
        self.run(f"ip address add {self.address}/24 dev cable")
        self.run("ip link set cable up")
        self.run("ip link set lo up")
        self.run("nft add table ip cable")
        self.run("nft add chain ip cable arriving { type filter hook input priority 0 ; }")
        self.run("nft add chain ip cable leaving { type filter hook postrouting priority 0 ; }")
        self.run("nft add counter ip cable sent")
        self.run("nft add rule ip cable leaving oifname cable counter name sent")

    def lose(self, percent):
        """From now on, this share of the packets that arrive by the cable is dropped."""
        self.run("nft flush chain ip cable arriving")
        rule = f"iifname cable numgen random mod 100 <= {percent - 1} drop"
        if percent:
            self.run(f"nft add rule ip cable arriving {rule}")

    def packets_sent(self):
        """By the cable, over IPv4."""
        listed = json.loads(self.run("nft --json list counter ip cable sent"))
        return listed["nftables"][-1]["counter"]["packets"]


@contextmanager
def two_hosts():
    with _host("198.51.100.1") as one, _host("198.51.100.2") as other:
        one.run(f"ip link add cable type veth peer name cable netns {other.pid}")
        one.plug_in()
        other.plug_in()
        yield one, other


@contextmanager
def _host(address):
    """The namespace has no name, so none is left behind, however this process ends."""
    command = ["unshare", "--net", "sh", "-c", "echo made; cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            raise PermissionError(f"a network namespace {NEEDS}")
        yield Host(holder.pid, address)
