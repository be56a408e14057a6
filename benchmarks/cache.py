"""Opening a cached curve against tracing it. Run with `python -m benchmarks.cache [CASE]`.

Each run starts from a new Scenario and a new Library, and ends with the prices at one load. So
opening pays for the key, the connection, the checksum and factoring the network again. Reading the
case, and hashing it once a process, come before either.
"""

import sys
import tempfile
from pathlib import Path

import pricing
from benchmarks.measure import median_seconds, timed

CASE = "pglib_opf_case2869_pegase"
ROUNDS = 15
LEAST_SPEED_UP = 5
LARGEST_ENTRY = 2e6  # bytes


def main(name: str = CASE) -> int:
    case = pricing.load_case(name)
    hashing, _ = timed(lambda: case.digest)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scenarios.db"
        load = float(pricing.Library(path).curve(pricing.Scenario(case)).breakpoints.mean())

        def trace() -> object:
            return pricing.price_curve(pricing.Scenario(case)).lmp(load)

        def reopen() -> object:
            return pricing.Library(path).curve(pricing.Scenario(case)).lmp(load)

        tracing, opening = median_seconds(ROUNDS, trace, reopen)
        size = pricing.Library(path).cache.size()
    print(f"{name}, median of {ROUNDS}")
    print(f"  hash the case  {1e3 * hashing:8.1f} ms, once a process")
    print(f"  trace          {1e3 * tracing:8.1f} ms")
    print(f"  open           {1e3 * opening:8.1f} ms")
    print(f"  speed-up       {tracing / opening:8.1f} times (target: at least {LEAST_SPEED_UP})")
    print(f"  stored         {size / 1e6:8.2f} MB (target: under {LARGEST_ENTRY / 1e6:g})")
    return 0 if tracing >= LEAST_SPEED_UP * opening and size < LARGEST_ENTRY else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
