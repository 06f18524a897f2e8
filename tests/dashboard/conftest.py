import pytest

from tests.live import Server, User, chromium


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(tmp_path_factory, browser):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def user(browser, server):
    """A first visitor, who must meet no script error, no outside request and no traceback."""
    user = User(browser).open(server.url)
    yield user
    user.context.close()
    assert (user.errors, user.outside_requests) == ([], [])
    assert server.faults == []
