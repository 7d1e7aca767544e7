"""An install takes a minute, so the tests that need the wheel share one."""

import pytest
from support.installing import Install


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    return Install(tmp_path_factory.mktemp("wheel"), "wheel")
