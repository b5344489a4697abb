import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtdsp
from rtdsp import Bank, Chain, Fir, Gain, Peak, PresetError
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.formats.toml.positions import comments

MINE = """\
# For the kitchen speaker.
version = 1
name = "Kitchen"  # as on the label

# The cupboard booms.
[[stage]]
type = "peak"
freq = "0.12 kHz"
Gain = -6  # was -4
q = 3  # narrow

# Taste.
[[stage]]
type = "bank"
gains = [
    1,  # lowest
    0, 0, 0, 0, 0,
    2,  # highest
]
"""


@pytest.fixture
def mine(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(MINE)
    return path


def resave(path, stages):
    chain = rtdsp.load(path).with_stages(stages)
    rtdsp.save(chain, path)
    assert rtdsp.load(path) == chain
    assert set(comments(MINE)) <= {"#" + c.rpartition("#")[2] for c in comments(path.read_text())}
    return path.read_text()


def test_every_stage_type_comes_back(tmp_path):
    chain = Chain.parse(*(f"{name} {stage.example}" for name, stage in STAGE_TYPES.items()))
    for each in (chain, Chain(), chain):
        rtdsp.save(each, tmp_path / "new" / "all.toml")
        assert rtdsp.load(tmp_path / "new" / "all.toml") == each


@given(st.text(), st.text())
def test_any_name_and_description_come_back(tmp_path, name, description):
    chain = Chain([Gain(db=-1e-7)], name=name, description=description)
    rtdsp.save(chain, tmp_path / "named.toml")
    assert rtdsp.load(tmp_path / "named.toml") == chain


def test_only_what_changed_is_rewritten(mine):
    peak, bank = rtdsp.load(mine)
    assert resave(mine, [peak, bank]) == MINE
    text = resave(mine, [peak.replace(gain=-5.5), bank.replace(gains=[1, 0, 0, 0, 0, 0, 4])])
    assert text == MINE.replace("-6", "-5.5").replace("2,  #", "4,  #")


@pytest.mark.parametrize(
    ("encoding", "words", "mark"),
    [
        ("cp1251", "По вкусу", ""),
        ("cp1250", "Ťažký bas, źle", ""),
        ("shift_jis", "低音、表示＝ソ", ""),
        ("cp1252", "Très “doux”", ""),
        ("utf-8", "低音", "\ufeff"),
        ("utf-16-le", "低音", "\ufeff"),
        ("utf-16-be", "低音", "\ufeff"),
        ("utf-16-le", "低音", ""),
        ("utf-32-be", "低音", "\ufeff"),
    ],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_bytes_that_were_not_edited_stay(mine, encoding, words, mark, newline):
    text = mark + MINE.replace("Taste", words).replace("was -4", words).replace("\n", newline)
    mine.write_bytes(text.encode(encoding))
    chain = rtdsp.load(mine)
    rtdsp.save(chain.with_stages([chain.stages[0].replace(gain=-5), chain.stages[1]]), mine)
    assert mine.read_bytes() == text.replace("-6", "-5").encode(encoding)


@pytest.mark.parametrize(
    "text",
    [
        "\n\n" + MINE.replace("\n\n", "\n"),
        MINE.replace("\n\n", "\n\n \n\n") + "\n\n",
        MINE.rstrip(),
        MINE.replace("narrow\n", "narrow\r\n") + "\x1a",
    ],
)
def test_the_layout_of_a_preset_stays(mine, text):
    mine.write_bytes(text.encode())
    peak, bank = rtdsp.load(mine)
    resave(mine, [peak.replace(gain=-5), bank])
    assert mine.read_bytes() == text.replace("-6", "-5").encode()
    mine.write_bytes(text.encode())
    rtdsp.save(chain := Chain([bank, peak, Gain(db=1)]), mine)
    assert rtdsp.load(mine) == chain


@pytest.mark.parametrize("encoding", ["cp1250", "ascii"])
def test_a_new_name_in_another_script_spares_the_comments(mine, encoding):
    comment = "Ťažký".encode(encoding, "ignore")
    mine.write_bytes(MINE.encode().replace(b"Taste", comment))
    chain = Chain(rtdsp.load(mine), name="台所 é € 🎧")
    rtdsp.save(chain, mine)
    assert rtdsp.load(mine) == chain
    assert b"# " + comment + b".\n" in mine.read_bytes()
    if encoding == "ascii":
        assert chain.name in mine.read_text("utf-8")


def test_a_stray_byte_does_not_overrule_a_byte_order_mark(mine):
    data = b"\xef\xbb\xbf" + MINE.replace('"Kitchen"', '"Küche"').encode() + b"# caf\xe9\n"
    mine.write_bytes(data)
    rtdsp.save(chain := rtdsp.load(mine), mine)
    assert (chain.name, mine.read_bytes()) == ("Küche", data)


def test_comments_move_with_their_stage(mine):
    peak, bank = rtdsp.load(mine)
    text = resave(mine, [bank, Peak(freq=9, gain=9), peak.replace(gain=1)])
    assert '# Taste.\n[[stage]]\ntype = "bank"' in text
    assert '# The cupboard booms.\n[[stage]]\ntype = "peak"\nfreq = "0.12 kHz"' in text


def test_comments_outlive_their_key_or_stage(mine):
    peak, _ = rtdsp.load(mine)
    resave(mine, [peak.replace(q=None, octaves=1), Bank(gains=[1], centers=[100])])
    assert "# The cupboard booms.\n# [[stage]]" in resave(mine, [])
    resave(mine, [Gain(db=1)])


def test_a_stage_that_does_not_load_stays_as_a_comment(mine):
    stages = rtdsp.load(mine).stages
    mine.write_text(MINE + '\n[[stage]]\ntype = "peek"\n')
    rtdsp.save(Chain(stages), mine)
    assert rtdsp.load(mine).stages == stages
    assert mine.read_text().endswith('# [[stage]]\n# type = "peek"\n')


def test_a_stage_with_long_taps_keeps_its_comments(mine):
    long = Fir(taps=[0.123456789] * 5000)
    stages = rtdsp.load(mine).stages
    mine.write_text(resave(mine, [*stages, long]) + "# measured\n")
    assert "# measured\n[[stage]]" in resave(mine, [*stages, long.replace(enabled=False)])


def test_a_folder_is_not_replaced(tmp_path):
    with pytest.raises(PresetError, match="not an ordinary file"):
        rtdsp.save(Chain(), tmp_path)


def test_stages_written_inline_keep_their_comments(tmp_path):
    path = tmp_path / "inline.toml"
    path.write_text('stage = [\n  {type = "gain", db = 1},  # a little\n]\n')
    rtdsp.save(Chain([Gain(db=2)]), path)
    assert rtdsp.load(path).stages == (Gain(db=2),)
    assert "# a little" in path.read_text()


def test_a_file_beside_the_preset_moves_with_it(tmp_path, monkeypatch):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "room.txt").write_text("0.5\n")
    monkeypatch.chdir(tmp_path)
    for target in ("old/room.toml", "far/room.toml"):
        rtdsp.save(Chain([Fir(file="old/room.txt")]), target)
        assert rtdsp.load(target).response(100) == pytest.approx(0.5)
    (tmp_path / "old").rename(tmp_path / "new")
    assert rtdsp.load("new/room.toml").response(100) == pytest.approx(0.5)


@pytest.mark.parametrize("text", ["Preamp: -3 dB", "version = 2", MINE + "half = ", "[project]"])
def test_what_cannot_be_updated_is_left_alone(mine, text):
    mine.write_text(text)
    with pytest.raises(PresetError, match="save under another name"):
        rtdsp.save(Chain(), mine)
    assert mine.read_text() == text


def test_a_failed_save_leaves_the_old_preset(mine, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(PresetError, match="No space left"):
        rtdsp.save(Chain(), mine)
    assert mine.read_text() == MINE
    assert list(mine.parent.iterdir()) == [mine]
