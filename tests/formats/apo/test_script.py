import pytest

from rtdsp import Gain, PresetError
from tests.formats.references import assert_response, level


def test_an_include_inherits_the_selection_and_gives_it_back(load_text, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "a.txt").write_text("Preamp: 1 dB\nChannel: R\nInclude: b.txt")
    (tmp_path / "parts" / "b.txt").write_text("Preamp: 2 dB")
    chain = load_text("Channel: L\nInclude: parts\\a.txt\nPreamp: 4 dB")
    assert_response(chain, level(5), level(2))


def test_an_error_in_an_included_file_names_that_file(load_text, tmp_path):
    (tmp_path / "inner.txt").write_text("\nPreamp: x")
    with pytest.raises(PresetError, match=r"inner\.txt, line 2"):
        load_text("Include: inner.txt")
    with pytest.raises(PresetError, match=r"preset, line 1: there is no file .*gone\.txt"):
        load_text("Include: gone.txt")


@pytest.mark.parametrize(
    ("files", "text", "message"),
    [
        (1, "Include: preset", "in a cycle"),
        (40, "Include: {next}.txt", "at most 32 deep"),
        (9, "Include: {next}.txt\n" * 9, "256 in all"),
    ],
)
def test_includes_are_bounded(load_text, tmp_path, files, text, message):
    for number in range(files):
        (tmp_path / f"{number}.txt").write_text(text.format(next=number + 1))
    (tmp_path / f"{files}.txt").write_text("Preamp: 0 dB")
    with pytest.raises(PresetError, match=message):
        load_text("Include: 0.txt")


@pytest.mark.parametrize(
    ("first", "other", "again"),
    [
        ("Device: Phones", "Device: Speakers", "Device: all"),
        ("Stage: pre-mix", "Stage: capture", "Stage: post-mix"),
    ],
)
def test_sections_for_other_devices_do_not_pile_up(load_text, first, other, again):
    chain = load_text(f"{first}\nPreamp: 1 dB\n{other}\nInclude: gone.txt\n{again}\nPreamp: 4 dB")
    assert chain.stages == (Gain(db=1), Gain(db=4))
    assert any("line 1: " + first.split(":")[0] in notice for notice in chain.notices)
    assert any("line 4: left out" in notice for notice in chain.notices)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Eval: x = 1", "Eval"),
        ("If: sampleRate > 1\nPreamp: 9 dB\nElse:\nPreamp: 8 dB\nEndIf:", "If"),
        ("Preamp: `1 + 1` dB", "backticks"),
        ("VSTPlugin: Library comp.dll", "VSTPlugin"),
        ("LoudnessCorrection: State 1", "LoudnessCorrection"),
    ],
)
def test_what_cannot_be_reproduced_is_named_or_skipped(load_text, text, named):
    text += "\nPreamp: 1 dB"
    with pytest.raises(PresetError, match=f"line 1: .*{named}.*--skip-unsupported"):
        load_text(text)
    chain = load_text(text, skip_unsupported=True)
    assert chain.stages == (Gain(db=1),)
    assert named in chain.notices[0]


def test_limits(load_text):
    for text, message in [
        ("Preamp: 1 dB\n" * 4097, "4,096 stages"),
        ("Channel: L\n" * 20_001, "20,000 commands"),
        ("#" * (5 << 20), "limit of 4 MB"),
        ("\n" * 100_001, "100,000 lines"),
        ("GraphicEQ: " + "1 1;" * 300_000, "1,000,000 characters"),
    ]:
        with pytest.raises(PresetError, match=message):
            load_text(text)
