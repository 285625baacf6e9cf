"""Soaks the daemon that SHERWOOD names, or else build/sherwood. It fails on a wrong value, a
crash, or memory that grows or is too high."""

import argparse
import io
import tempfile
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

from harness import Launcher
from soak.run import soak


def main() -> None:
    parser = argparse.ArgumentParser("scripts/soak", description=__doc__)
    parser.add_argument("seconds", type=float, help="the least time to run, such as 1800")
    parser.add_argument("-m", type=int, default=1024, metavar="MIB", help="default: 1024")
    parser.add_argument(
        "--cores", type=float, default=0.33, help="for clients and workers; default: 0.33"
    )
    parser.add_argument("--flash", action="store_true", help="with a damaged disk of twice -m")
    parser.add_argument("--compress", action="store_true")
    options = parser.parse_args()
    if options.m < 8 or not options.cores > 0:
        parser.error("-m must be 8 or more, and --cores more than 0")

    with ExitStack() as cleanup:
        workdir = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sherwood-soak-")))
        workdir.chmod(0o777)
        counts = soak(
            Launcher(workdir, cleanup),
            workdir,
            options.m,
            options.seconds,
            options.cores,
            options.flash,
            options.compress,
        )
        # Stopping the daemon prints its log, which is of use only after a failure.
        with redirect_stdout(io.StringIO()):
            cleanup.close()
    for name, count in sorted(counts.items()):
        print(f"{count:15,} {name}")
    print("The soak passed.")


main()
