"""Coverage-guided fuzzing of our parsers, with atheris. Not part of the test command.

    python -m tests.fuzz.fuzz [--seconds N] [READER ...]

Each reader of `tests/test_junk.py` starts from its sample there and from the files of its kind in
`tests/data`. Anything but a result or an InputError is a finding, and so is an input that takes
over ten seconds. A finding is written to `tests/fuzz/found/`, where the tests replay it.
"""

import argparse
import contextlib
import logging
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

HERE = Path(__file__).parent
DATA = HERE.parent / "data"
PACKAGES = ["mis", "planner", "hil", "controller", "firmware_bridge", "fab_export"]
MORE_SAMPLES = {
    "cells.csv": "inputs/cells-*.csv",
    "cells.txt": "inputs/cells-*.txt",
    "cells.s2p": "inputs/touchstone-*/*.s2p",
    "survey.csv": "inputs/survey-*.csv",
    "schedule.csv": "inputs/schedule-*.csv",
    "trace.csv": "traces/*",
    "cable.csv": "inputs/cable-*.csv",
}
WORDS = """mm um in ft deg rad dB dBm GHz Hz % S21 S11 S(2,1) phase mag re im freq size radius theta
    unit loss power = ' # ! ; nan 1e308 -0 1,234 0.9+0.1i x y z azimuth latitude 24:00 PM"""


def fuzz(name, seconds):
    import atheris

    with atheris.instrument_imports(include=PACKAGES):
        import mis
        from tests.test_junk import READERS, sample_of

        read, sample = READERS[name][0], sample_of(name)
        folder = Path(tempfile.mkdtemp())
        (path := folder / name).write_bytes(sample)
        read(path)  # loads the reader's own modules while imports are instrumented

    def one_input(data):
        path.write_bytes(data)
        with contextlib.suppress(mis.InputError):
            read(path)

    (corpus := folder / "corpus").mkdir()
    (corpus / "sample").write_bytes(sample)
    for more in DATA.glob(MORE_SAMPLES.get(name, name)):
        shutil.copy(more, corpus)
    (folder / "words").write_text("".join(f'"{word}"\n' for word in WORDS.split()))
    (HERE / "found").mkdir(exist_ok=True)
    logging.disable(logging.WARNING)
    warnings.simplefilter("error")
    options = [f"-max_total_time={seconds}", "-timeout=10", f"-dict={folder / 'words'}"]
    options += [f"-artifact_prefix={HERE / 'found' / name}--", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], str(corpus), *options], one_input)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("readers", nargs="*", help="all by default")
    parser.add_argument("--seconds", type=int, default=120, help="for each")
    arguments = parser.parse_args()
    if len(arguments.readers) == 1:
        return fuzz(arguments.readers[0], arguments.seconds)
    from tests.test_junk import IN_A_PROCESS, READERS

    # libFuzzer ends its process, so each reader gets one of its own.
    command = [sys.executable, "-m", "tests.fuzz.fuzz", "--seconds", str(arguments.seconds)]
    names = arguments.readers or [name for name in READERS if name not in IN_A_PROCESS]
    failed = [name for name in names if subprocess.run([*command, name]).returncode]
    return f"Findings in: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main())
