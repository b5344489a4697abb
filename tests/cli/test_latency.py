import functools
import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from rtdsp.cli.machine.latency import command
from rtdsp.errors import DeviceError
from rtdsp.live.measuring import round_trip
from tests.support import RATE, ROOT, level_db, peak_db, tone


def measure(device, *options):
    arguments = ["--input", device, "--output", device, *options]
    return CliRunner().invoke(command, arguments, catch_exceptions=False)


def add_loop(jack, delay, gain):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    loop = jack.spawn(sys.executable, "-P", ROOT / "tests" / "jack_loop.py", delay, gain, **pipes)
    jack.callback(loop.communicate)
    assert loop.stdout.readline().strip() == b"ready"


@pytest.mark.live
def test_a_known_delay_is_measured_to_the_frame_and_set_beside_the_claim(jack, monkeypatch):
    # One set of sweeps serves the JSON and the table.
    swept_once = functools.cache(round_trip.measure_round_trip)
    monkeypatch.setattr(round_trip, "measure_round_trip", swept_once)
    add_loop(jack, delay=1234, gain=-0.1)
    result = json.loads(measure("loop", "--json").stdout)
    # JACK closes a cycle of clients with one period of delay.
    assert result["frames"] == 1234 + jack.period
    assert result["ms"] == pytest.approx(1000 * result["frames"] / RATE)
    assert result["claimed_frames"] < 1234
    *_, measured, claimed = measure("loop").stdout.splitlines()
    assert measured.split() == ["measured", "30.88", "1362"]
    assert claimed.startswith("the driver claims")


@pytest.mark.live
def test_with_no_loop_it_gives_no_number_and_never_plays_the_input(jack):
    probe = jack.probe(tone(50, dbfs=-6))
    start = probe.now
    with pytest.raises(DeviceError, match="heard nothing") as failure:
        measure("probe")
    assert not any(map(str.isdigit, str(failure.value)))
    played = probe.heard(start, probe.now)
    assert peak_db(played) == pytest.approx(-24, abs=0.1)
    assert level_db(played[:, 0], 50) < -110


def test_a_loud_sweep_is_refused():
    result = measure("null", "--level", "0")
    assert result.exit_code == 2
    assert "to -3 dB" in result.stderr
