"""The tests of deploy/ start servers as the end-to-end tests do."""

from e2e.conftest import launcher, sherwood, workdir

__all__ = ["launcher", "sherwood", "workdir"]
