"""The child process that runs one module of checks, and prints each finding as a line of JSON."""

import dataclasses
import importlib
import json
import sys

from rtdsp.spawn import ParentProcess


def main(part: str) -> None:
    parent = ParentProcess()
    parent.watch()
    try:
        for finding in importlib.import_module(f"rtdsp.doctor.{part}").findings():
            parent.output.write(f"{json.dumps(dataclasses.asdict(finding))}\n".encode())
            parent.output.flush()
    except Exception as error:
        sys.exit(" ".join(f"{type(error).__name__}: {error}".split()))


if __name__ == "__main__":
    main(sys.argv[1])
