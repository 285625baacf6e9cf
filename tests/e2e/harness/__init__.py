"""What the end-to-end tests use to start servers and talk to them."""

from harness.client import Client
from harness.daemon import MEMCACHED, ROOT, SHERWOOD, Daemon, Launcher, run_sherwood
from harness.wait import wait_until
from harness.web import Response, http, parse_metrics

__all__ = [
    "MEMCACHED",
    "ROOT",
    "SHERWOOD",
    "Client",
    "Daemon",
    "Launcher",
    "Response",
    "http",
    "parse_metrics",
    "run_sherwood",
    "wait_until",
]
