"""How long the command takes to start, and the engine to compile."""

import os
import subprocess
import sys
import tempfile

from benchmarks.long_files import scratch, seconds_to_run
from benchmarks.timing import race

ENGINE = "import rtdsp; rtdsp.Processor(rtdsp.load('textbook'))"


def python(*arguments):
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def main():
    with scratch(None), tempfile.TemporaryDirectory() as cache:
        python("-c", "import numba")()  # its bytecode is no part of the compile
        os.environ["RTDSP_CACHE_DIR"] = cache
        print(f"  {'the first compile':<32}{seconds_to_run([sys.executable, '-c', ENGINE]):6.2f} s")
        contenders = {
            "Python alone": python("-c", "pass"),
            "rtdsp --help": python("-m", "rtdsp", "--help"),
            "rtdsp live --help": python("-m", "rtdsp", "live", "--help"),
            "import numpy": python("-c", "import numpy"),
            "a Processor, ready": python("-c", ENGINE),
            "import scipy.signal": python("-c", "import scipy.signal"),
        }
        for name, seconds in race(contenders, rounds=7).items():
            print(f"  {name:<32}{seconds:6.2f} s")


if __name__ == "__main__":
    main()
