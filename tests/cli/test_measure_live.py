import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from rtdsp.cli.tune import fit
from tests.measuring.support import error_db, read_rows, room, run_measure
from tests.support import RATE, ROOT, level_db, peak_db, tone

pytestmark = [
    pytest.mark.live,
    pytest.mark.parametrize("jack", [{"period": 1024}], indirect=True, ids=["1024"]),
]


def add_room(jack, taps, noise_dbfs, ppm):
    np.save(path := jack.folder / "room.npy", taps)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    script = ROOT / "tests" / "jack_room.py"
    client = jack.spawn(sys.executable, "-P", script, path, noise_dbfs, ppm, **pipes)
    jack.callback(client.communicate)
    assert client.stdout.readline().strip() == b"ready"


def measure(device, *options):
    return run_measure("--input", device, "--output", device, "--seconds", 1, *options)


def bass_ripple(name):
    hz, db, _ = read_rows(Path(name))
    return db[(hz > 30) & (hz < 300)].std()


def test_a_room_is_measured_fitted_and_measured_again_flatter(jack, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    taps = 4 * room(RATE, decay_seconds=0.15)
    add_room(jack, [taps], noise_dbfs=-90, ppm=100)
    first = json.loads(measure("room", "--out", "room.txt", "--json").stdout)
    assert first["takes"][0]["drift_ppm"] == pytest.approx(100, abs=1)
    assert first["takes"][0]["level_dbfs"] < -24
    assert error_db(Path("room.txt"), taps, RATE, low=30) < 0.2

    assert CliRunner().invoke(fit.command, shlex.split(first["next"][0])[2:]).exit_code == 0
    assert measure("room", "--out", "check.txt", "-p", "room.toml").exit_code == 0
    assert error_db(Path("check-before.txt"), taps, RATE, low=30) < 0.2
    assert bass_ripple("check.txt") < 0.6 * bass_ripple("check-before.txt")


def test_it_starts_quietly_gives_up_unheard_and_never_plays_the_input(jack, tmp_path):
    probe = jack.probe(tone(10_000, dbfs=-20))
    start = probe.now
    result = measure("probe", "--out", tmp_path / "room.txt", "--range", "20,200")
    left, right = probe.heard(max(start, probe.now - 29 * RATE), probe.now).T
    assert "hears nothing" in str(result.exception) and not list(tmp_path.iterdir())
    sounding = left[np.flatnonzero(left)[0] :]
    # On a busy machine a step may come late, and so be skipped.
    assert peak_db(sounding[: RATE // 10]) < -41 < peak_db(sounding) < -29.9
    assert not right.any() and level_db(left, 10_000) < -130
