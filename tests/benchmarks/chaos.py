"""Drive events through kills of the daemon and of Mosquitto, and compare the end with an undisturbed run."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from tests.support.chaos import run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--daemon-kills", type=int, default=50)
    parser.add_argument("--broker-kills", type=int, default=10)
    parser.add_argument("--producers", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        calm = run(Path(folder, "calm"), args.events, args.producers, seed=args.seed)
        wild = run(Path(folder, "wild"), args.events, args.producers, args.daemon_kills, args.broker_kills, args.seed)
    faults = calm.faults + wild.faults + ["the shop's state differs"] * (wild.shop != calm.shop)
    print(f"{wild.events:,} events, {wild.daemon_kills} daemon kills, {wild.broker_kills} broker kills")
    print(f"{wild.resent:,} resends, {wild.revisions_seen:,} revisions checked, {time.monotonic() - began:.0f} s")
    print("\n".join(faults[:20]) or "same state as undisturbed; none lost or doubled; no revision went back")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
