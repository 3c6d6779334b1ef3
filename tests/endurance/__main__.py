"""`make endurance`: kill the daemon again and again while it works, then count at the store and at InfluxDB.

The argument is the number of kills, which the two brokers share. Each broker has a process of its own.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.endurance.siege import besiege

if __name__ == "__main__":
    kills = int(sys.argv[1]) if sys.argv[1:] else 1000
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(2) as pool:
        shares = {"Mosquitto": kills // 2, "Embedded": kills - kills // 2}
        runs = [pool.submit(besiege, Path(folder, name), name == "Embedded", share) for name, share in shares.items()]
        tallies = [run.result() for run in runs]
    print(f"| | {' | '.join(shares)} |\n|---|---|---|")
    for what in tallies[0]:
        print(f"| {what} | {' | '.join(f'{tally[what]:,}' for tally in tallies)} |")
    sys.exit(any(count for tally in tallies for what, count in tally.items() if what.startswith("Wrong")))
