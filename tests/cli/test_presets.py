import json

import pytest
from click.testing import CliRunner

import rtdsp
from rtdsp.cli.design import response
from rtdsp.cli.tune import presets
from rtdsp.formats import library

SHELF = "Filter 1: ON LS Fc 100 Hz Gain 8 dB Q 0.7\nVSTPlugin: Library x.dll\n"


def run(*arguments, command=presets.command):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def shelf():
    library.user_folder().mkdir()
    path = library.user_folder() / "shelf.txt"
    path.write_text(SHELF)
    return path


def test_list_shows_every_preset_even_one_that_does_not_load(shelf):
    lines = {line.split()[0]: line for line in run("list").stdout.splitlines() if line}
    assert "bundled" in lines["bass-boost"]
    assert "does not load" in lines["shelf"]
    listed = {each["name"]: each for each in json.loads(run("list", "--json").stdout)["presets"]}
    assert "VSTPlugin" in listed["shelf"]["error"]
    assert listed["flat"]["error"] is None


def test_show_prints_stages_that_the_filter_option_takes(shelf):
    result = run("show", "shelf", "--skip-unsupported", "--shelf-centers")
    assert result.stdout.endswith("1  lowshelf freq=100 gain=8 q=0.7\n")
    assert "line 2: skipped" in result.stderr
    shown = json.loads(run("show", "bass-boost", "--json").stdout)
    assert shown["stages"] == [stage.to_dict() for stage in rtdsp.load("bass-boost")]


def test_show_cannot_steer_the_terminal(tmp_path):
    rtdsp.save(rtdsp.Chain(name="\x1b[2J", description="\x07"), tmp_path / "odd.toml")
    assert run("show", tmp_path / "odd.toml").stdout.split() == [r"\x1b[2J", r"\x07"]


def test_convert_goes_by_the_extension_and_replaces_only_by_force(shelf, tmp_path):
    out = tmp_path / "out.toml"
    run("convert", shelf, out, "--skip-unsupported")
    assert rtdsp.load(out) == rtdsp.load(shelf, skip_unsupported=True)
    with pytest.raises(rtdsp.PresetError, match="--force"):
        run("convert", "flat", out)
    run("convert", "flat", out, "--force")
    assert rtdsp.load(out) == rtdsp.load("flat")
    with pytest.raises(rtdsp.UsageError, match="give --to"):
        run("convert", "flat", tmp_path / "out.xyz")


def test_reader_options_and_exact_reach_every_chain(tmp_path):
    def gains(*arguments):
        return json.loads(run(*arguments, "--json", command=response.command).stdout)["db"][0]

    run("convert", "bass-boost", tmp_path / "list", "--to", "minidsp", "--rate", "48k")
    listed = gains("-p", tmp_path / "list", "--minidsp-rate", "48k", "--rate", "48k")
    assert listed == pytest.approx(gains("-p", "bass-boost", "--rate", "48k"), abs=1e-6)
    exact = gains("-g", "12,-12,12,0,0,0,0", "--exact", "--at", "100,200,400")
    assert exact == pytest.approx([12, -12, 12], abs=0.01)
    assert gains("-p", "bass-boost", "--exact", "--at", "1000") == pytest.approx(
        [rtdsp.load("bass-boost").stages[0].gains[3]], abs=0.01
    )


def test_then_and_filter_keep_their_order(tmp_path):
    (loud := tmp_path / "loud.txt").write_text("Preamp: 2 dB")
    words = "-f", "gain db=1", "--then", loud, "-fgain db=3", "--then=rumble"
    run("convert", "flat", tmp_path / "out.toml", *words)
    flat, rumble, saved = map(rtdsp.load, ("flat", "rumble", tmp_path / "out.toml"))
    assert saved.stages == (*flat, *(rtdsp.Gain(db=db) for db in (1, 2, 3)), *rumble)
    assert saved.name == f"{flat.name} + loud + {rumble.name}"


def test_a_second_preset_replaces_the_first_with_a_warning(tmp_path):
    for db in (1, 2):
        (tmp_path / f"{db}.txt").write_text(f"Preamp: {db} dB")

    def respond(*flags):
        words = flags[0], tmp_path / "1.txt", flags[1], tmp_path / "2.txt", "--at", "1k"
        result = run(*words, command=response.command)
        return float(result.stdout.splitlines()[-1].split()[1]), result.stderr

    assert respond("-p", "--then") == respond("--then", "--then") == (3, "")
    db, warning = respond("-p", "--preset")
    assert db == 2 and "only the last -p counts" in warning and "--then" in warning
