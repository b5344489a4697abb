"""The command as a whole, and the small commands."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from rtdsp.cli.design import response, stages
from rtdsp.cli.machine import bench
from rtdsp.cli.main import _COMMANDS
from tests.support import run_rtdsp


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (["reponse"], 2, "did you mean 'response'"),
        (["response", "--rate", "fast"], 2, "'fast' is not a number"),
        (["response", "-f", "peak freq=1k gian=3"], 2, "did you mean 'gain'"),
        (["response", "-f", "coefficients b=1 a=1,-2"], 1, "pole at radius 2"),
        (["response", "-p", "bas-boost"], 1, "did you mean 'bass-boost'"),
        (["live", "--input", "null", "--output", "no such thing"], 1, "no output device matches"),
    ],
)
def test_failures_are_a_plain_message_and_an_exit_code(arguments, code, said):
    done = run_rtdsp(*arguments)
    assert (done.returncode, done.stdout) == (code, "")
    assert said in done.stderr
    assert "Traceback" not in done.stderr


def test_debug_shows_the_traceback():
    assert "Traceback" in run_rtdsp("response", "-p", "nothing", "--debug").stderr


def test_help_loads_nothing_heavy():
    program = (
        "import sys; from rtdsp.cli import main\n"
        "for name in main._COMMANDS: main._run([name, '--help'])\n"
        "print({'numpy', 'scipy', 'llvmlite', 'textual', 'rich'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.count("Usage: rtdsp") == len(_COMMANDS)
    assert printed.endswith("set()\n")


def test_response_as_json_and_as_a_table():
    chain = ["-g", "-6,0,0,0,0,0,0", "-f", "delay ms=10 channels=R", "--at", "100,1k"]
    result = json.loads(CliRunner().invoke(response.command, [*chain, "--json"]).stdout)
    assert result["hz"] == [100, 1000]
    assert [row[0] for row in result["db"]] == pytest.approx([-6, -6])
    assert result["phase_degrees"][0][0] == pytest.approx(0, abs=1e-9)
    assert result["group_delay_ms"][1][1] - result["group_delay_ms"][0][1] == pytest.approx(10)
    table = CliRunner().invoke(response.command, chain).stdout
    assert ("Channel 2" in table, table.count("-6.00")) == (True, 2)


def test_a_null_in_the_response_is_still_valid_json():
    printed = CliRunner().invoke(response.command, ["-f", "coefficients b=0", "--json"]).stdout
    assert set(json.loads(printed)["db"][0]) == {-300}


def test_bench_figures_agree_with_each_other(monkeypatch):
    monkeypatch.setattr(bench, "_SECONDS_EACH", 0.01)
    result = json.loads(CliRunner().invoke(bench.command, ["--json"]).stdout)
    assert [block["frames"] for block in result["blocks"]] == [1, 16, 64, 128, 256, 1024]
    for block in result["blocks"]:
        assert 0 < block["median_us"] <= block["p99_us"] <= block["p999_us"] <= block["worst_us"]
        assert block["deadline_us"] == pytest.approx(22.676 * block["frames"], rel=1e-4)
        assert block["deadline_share"] * block["deadline_us"] == pytest.approx(block["median_us"])
    assert "of the 22.7 µs that it lasts" in CliRunner().invoke(bench.command).stdout


def test_stages_lists_those_of_other_programs_apart():
    own, borrowed = CliRunner().invoke(stages.command).stdout.split("To match other programs")
    types = [line.split()[0] for line in borrowed.split("\n\n")[0].splitlines()[2:]]
    assert types == ["lsp-filter", "follower", "calf-deesser", "camilla-compressor", "camilla-gate"]
    assert "\ncompressor " in own and "\nfollower " not in own


def test_stages_shows_a_types_own_keys():
    assert "limiter" in CliRunner().invoke(stages.command).stdout
    assert "lookahead" in CliRunner().invoke(stages.command, ["limiter"]).stdout
