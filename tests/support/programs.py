"""Outside programs that tests need, and waiting for a condition."""

import os
import shutil
import time

import pytest


def find(program):
    return shutil.which(program, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"]))


def require(program):
    """The program's path. Without it the test is skipped, or fails under LOOMD_TEST_STRICT=1."""
    if path := find(program):
        return path
    if os.environ.get("LOOMD_TEST_STRICT") == "1":
        pytest.fail(f"{program} is not installed")
    pytest.skip(f"{program} is not installed")


def wait_until(condition, timeout=60, what=None):
    """Poll until `condition()` is truthy, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what or condition}")
        time.sleep(0.02)
    return value
