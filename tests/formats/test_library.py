import json
import subprocess
import sys

import pytest

import rtdsp
from rtdsp import Chain, Gain, PresetError
from rtdsp.formats import library, opened


def test_names_are_found_in_any_case():
    assert rtdsp.load("Bass Boost") == rtdsp.load("bass-boost")


def test_the_users_preset_hides_a_bundled_one():
    assert library.entries()["flat"].bundled
    rtdsp.save(Chain([Gain(db=-1)]), library.user_folder() / "flat.toml")
    assert not library.entries()["flat"].bundled
    assert rtdsp.load("flat").stages == (Gain(db=-1),)


def test_a_foreign_file_in_the_library_has_a_name_too():
    library.user_folder().mkdir()
    (library.user_folder() / "HD 650.txt").write_text("Preamp: -2 dB")
    assert rtdsp.load("hd-650").stages == (Gain(db=-2),)


def test_the_nearest_name_or_file_is_suggested(tmp_path):
    with pytest.raises(PresetError, match="did you mean 'bass-boost'"):
        rtdsp.load("bas-boost")
    (tmp_path / "kitchen.toml").touch()
    with pytest.raises(PresetError, match=r"did you mean 'kitchen\.toml'"):
        rtdsp.load(tmp_path / "kitchn.toml")


@pytest.mark.parametrize("preset", ["", ".", "a\0b.txt", "x" * 5000, "~nobody-at-all/x.txt", None])
def test_odd_names_get_our_own_errors(preset):
    with pytest.raises(rtdsp.Error):
        rtdsp.load(preset)


def test_easyeffects_own_settings_are_a_preset():
    library.user_folder().mkdir()
    (library.user_folder() / "equalizerrc").write_text("[soe][Equalizer#0]\ninputGain=-2")
    assert rtdsp.load("equalizerrc").stages[0] == Gain(db=-2)


@pytest.mark.parametrize("file", ["mine.csv", "mine.conf", "mine.vdc", "mine.xml", "equalizerrc"])
def test_every_format_that_is_read_is_listed(file):
    library.user_folder().mkdir()
    for name in (file, f".{file}"):
        (library.user_folder() / name).touch()
    assert [e.path.name for e in library.entries().values() if not e.bundled] == [file]


def test_a_bundled_preset_does_not_wait_for_the_detection_of_its_encoding():
    code = "import sys, rtdsp; rtdsp.load('voice'); sys.exit('chardet' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", ["x.yml", "x.TXT", "x.wav", "x.json"])
def test_saving_under_the_name_of_another_format_warns(tmp_path, name):
    with pytest.warns(UserWarning, match=r"writes TOML.*rtdsp\.export"):
        rtdsp.save(chain := rtdsp.load("voice"), tmp_path / name)
    assert rtdsp.load(tmp_path / name) == chain


def test_a_read_only_preset_is_not_saved_over(tmp_path):
    rtdsp.save(chain := rtdsp.load("voice"), path := tmp_path / "mine.toml")
    path.chmod(0o444)
    with pytest.raises(rtdsp.PresetError, match="it is read-only"):
        rtdsp.save(rtdsp.Chain(), path)
    assert rtdsp.load(path) == chain


def test_version_1_of_the_opened_files_opens(tmp_path, private_config):
    (path := tmp_path / "cans.txt").write_text("Preamp: -2 dB")
    (private_config / "opened.json").write_text(json.dumps({"version": 1, "files": [str(path)]}))
    assert opened.listed() == [path]
