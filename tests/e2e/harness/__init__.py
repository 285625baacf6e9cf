"""What the end-to-end tests use to start servers and talk to them."""

from harness.client import Client
from harness.daemon import MEMCACHED, ROOT, SHERWOOD, Daemon, Launcher, run_sherwood
from harness.tool import find_tool, run_tool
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
    "find_tool",
    "http",
    "parse_metrics",
    "run_sherwood",
    "run_tool",
    "wait_until",
]
