"""How long a large printed plan stays silent, and how soon it answers Ctrl-C.

Usage: python benchmarks/interrupt.py [SIDE] [SECONDS]. It plans `printed-16`'s site on an MS1 of
that side, and sends itself SIGINT after that long.
"""

import logging
import os
import signal
import sys
import threading
import time
from itertools import pairwise
from pathlib import Path

import mis
import planner

SCENARIO = Path(__file__).parent.parent / "examples" / "scenarios" / "printed-16.toml"


def main(side: str = "512", seconds: str = "60") -> None:
    sizes = {"surface.ms1": [int(side)] * 2, "surface.ms2": [int(side) * 3 // 4] * 2}
    scenario = mis.load_scenario(SCENARIO).changed(sizes)
    reports, answers = [time.monotonic()], []

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            answers.append(time.monotonic())

    logging.getLogger("planner").addHandler(Listener())
    timer = threading.Timer(float(seconds), os.kill, (os.getpid(), signal.SIGINT))
    timer.daemon = True
    timer.start()
    try:
        planner.plan(scenario, progress=lambda *_: reports.append(time.monotonic()))
    except KeyboardInterrupt:
        sent, ended = reports[0] + float(seconds), time.monotonic()
        answered = min(at for at in [*answers, ended] if at > sent)
        print(f"Ctrl-C answered after {answered - sent:.1f} s, ended after {ended - sent:.1f} s")
    print(f"longest silence {max(b - a for a, b in pairwise(reports)):.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
