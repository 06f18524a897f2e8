"""Open the page as soon as a fresh server listens, N times (40 unless given), and look for the map."""

import statistics
import sys
import tempfile
import time

from playwright.sync_api import Error, expect

from tests.benchmarks.dashboard import report
from tests.live import Server, User, chromium


def first_visit_s(browser):
    """Seconds from asking for the page until it shows the terrain, or None if it never does."""
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        user, start = User(browser), time.monotonic()
        try:
            expect(user.open(server.url).status).to_have_text("Ready")
            assert user.sees_terrain(), "the map is blank"
            seconds = time.monotonic() - start
            assert user.errors + server.faults == [], user.errors + server.faults
        except (AssertionError, Error) as error:
            print(error)
            return None
        finally:
            user.context.close()
        print(f"{seconds:.1f} s", flush=True)
        return seconds


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 40
    with chromium() as browser:
        shown = [seconds for _ in range(count) if (seconds := first_visit_s(browser)) is not None]
    if shown:
        print(f"Seconds until the map shows: median {statistics.median(shown):.1f}, worst {max(shown):.1f}")
    return report([("Cold starts that show the map", len(shown), "at least", count)])


if __name__ == "__main__":
    sys.exit(main())
