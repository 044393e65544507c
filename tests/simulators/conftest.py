import time

import pytest


@pytest.fixture
def eventually():
    """Wait for something that another process brings about, and return it."""

    def wait(condition):
        given_up = time.monotonic() + 60
        while not (result := condition()):
            assert time.monotonic() < given_up, "it never happened"
            time.sleep(0.02)
        return result

    return wait


@pytest.fixture
def gone():
    """Say whether the process with a given number has ended."""
    psutil = pytest.importorskip("psutil")

    def has_ended(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return has_ended
