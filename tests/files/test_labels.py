"""Every channel stays with its speaker, as ffmpeg reads the output, or nothing is written."""

import io
import itertools
import struct
from pathlib import Path

import numpy as np
import pytest

from rtdsp.chain.chain import Chain
from rtdsp.errors import AudioFileError
from rtdsp.files.process import process_file
from tests.files.support import FLAT, ffmpeg, integers, read, rising_channels, surround, write
from tests.support import require_tool

MASKS = {
    "2.1": 0xB,
    "3.0": 0x7,
    "quad": 0x33,
    "4.0": 0x107,
    "3.1": 0xF,
    "5.0": 0x37,
    "5.1": 0x3F,
    "5.1(side)": 0x60F,
    "6.1": 0x70F,
    "7.1": 0x63F,
    "7.1(wide)": 0xFF,
}
OGG_REFUSES = {"2.1", "4.0", "3.1", "7.1(wide)"}
REFUSED = {
    "ALAC_16": {"2.1", "quad", "3.1", "6.1", "7.1"},
    "AAC": {"2.1", "3.1", "6.1", "7.1(wide)"},
    "VORBIS": OGG_REFUSES,
    "OPUS": OGG_REFUSES,
}
FORMATS = [
    *((each, "PCM_16") for each in ("wav", "flac", "aiff", "caf")),
    ("m4a", "ALAC_16"),
    ("m4a", "AAC"),
    ("ogg", "VORBIS"),
    ("opus", "OPUS"),
]


def heard(*paths):
    """The samples and the channel mask of each."""
    inputs = [word for path in paths for word in ("-guess_layout_max", 0, "-i", path)]
    outputs = [("-map", n, "-c:a", "pcm_f32le", f"{path}.wav") for n, path in enumerate(paths)]
    ffmpeg(*inputs, *itertools.chain(*outputs))
    decoded = [Path(f"{path}.wav") for path in paths]
    return [(read(each), struct.unpack_from("<I", each.read_bytes(), 40)[0]) for each in decoded]


@pytest.mark.parametrize(("extension", "subtype"), FORMATS)
def test_each_layout_in_each_format(tmp_path, extension, subtype):
    require_tool("ffmpeg")
    written = {}
    for layout, mask in MASKS.items():
        samples, target = (
            rising_channels(mask.bit_count())[:8820],
            tmp_path / f"{layout}.{extension}",
        )
        source = surround(tmp_path, mask, mask.bit_count(), samples)
        if layout in REFUSED.get(subtype, ()):
            with pytest.raises(AudioFileError, match=f"{subtype} cannot hold the speakers L R"):
                process_file(source, target, FLAT, subtype=subtype)
            assert not target.exists()
            continue
        notices = process_file(source, target, FLAT, subtype=subtype).notices
        relabelled = layout == "5.1(side)" and subtype in REFUSED
        assert (f"{subtype} takes the channels for L R C LFE RL RR" in notices) == relabelled
        written[target] = read(source), 0x3F if relabelled else mask
    for (samples, mask), (sent, sent_mask) in zip(heard(*written), written.values(), strict=True):
        assert mask == sent_mask
        if subtype.endswith("16"):
            np.testing.assert_array_equal(samples, sent)
        else:
            np.testing.assert_allclose(samples.std(axis=0), sent.std(axis=0), rtol=0.25)


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    """By layout: the file and its samples."""
    folder, made = tmp_path_factory.mktemp("films"), {}
    for layout in ("3.0", "quad", "5.0", "5.1", "6.1", "7.1"):
        samples = rising_channels(count := MASKS[layout].bit_count())[:8820]
        made[layout] = (film := folder / f"{layout}.mov"), samples
        ffmpeg("-i", surround(folder, MASKS[layout], count, samples), "-c", "copy", film)
    return made


@pytest.mark.parametrize("subtype", ["OPUS", "VORBIS", "AAC", "AC3", "EAC3", "ALAC_16"])
def test_each_layout_in_a_film(tmp_path, films, subtype):
    written = {}
    for layout, (source, samples) in films.items():
        target = tmp_path / f"{layout}.mkv"
        if layout in REFUSED.get(subtype, ("6.1", "7.1")):
            with pytest.raises(AudioFileError, match=f"{subtype} cannot hold the speakers L R"):
                process_file(source, target, FLAT, subtype=subtype)
        else:
            process_file(source, target, FLAT, subtype=subtype)
            written[target] = samples.std(axis=0)
    for (samples, _), sent in zip(heard(*written), written.values(), strict=True):
        levels = samples.std(axis=0)
        np.testing.assert_allclose(levels / levels.max(), sent / sent.max(), rtol=0.25)


@pytest.mark.parametrize("extension", ["w64", "au"])
def test_a_format_without_speakers_keeps_the_order(tmp_path, extension):
    source = surround(tmp_path, 0x63F, 8)
    result = process_file(source, tmp_path / f"out.{extension}", FLAT)
    np.testing.assert_array_equal(heard(tmp_path / f"out.{extension}")[0][0], read(source))
    assert result.notices == ("not kept: the channel mask",)


@pytest.mark.parametrize("channels", [3, 8])
def test_unnamed_channels_are_not_remixed(tmp_path, channels):
    require_tool("ffmpeg")
    source = write(tmp_path / "in.wav", integers(500, channels))
    result = process_file(source, tmp_path / "out.m4a", FLAT)
    np.testing.assert_array_equal(heard(tmp_path / "out.m4a")[0][0], read(source))
    assert result.notices[0].startswith("ALAC_16 takes the channels for L R C")


def inverted_channels(source, name, samples):
    output = io.BytesIO()
    process_file(source, output, Chain.parse(f"gain invert=true channels={name}"))
    agreement = (read(io.BytesIO(output.getvalue())) * samples).sum(axis=0)
    return np.flatnonzero(agreement < 0).tolist()


@pytest.mark.parametrize("extension", ["wav", "flac", "aiff", "caf", "w64"])
@pytest.mark.parametrize(
    ("layout", "places"),
    [("2.1", {"C": [], "LFE": [2]}), ("4.0", {"RL": [], "C": [2], "RC": [3]})],
)
def test_names_follow_the_file(tmp_path, extension, layout, places):
    source = surround(tmp_path, MASKS[layout], MASKS[layout].bit_count())
    codec = ["-c:a", "pcm_s24le"] * (extension == "w64")  # ffmpeg gives 16 bits no mask
    ffmpeg("-i", source, *codec, converted := tmp_path / f"a.{extension}")
    for name, expected in places.items():
        assert inverted_channels(converted, name, read(source)) == expected


def test_an_order_that_no_mask_can_give(tmp_path):
    source = write(tmp_path / "in.caf", integers(500, 6))
    film_order = struct.pack(">4sQHH8x", b"chan", 12, 123, 6)  # L C R Ls Rs LFE
    source.write_bytes(source.read_bytes() + film_order)
    assert inverted_channels(source, "C,LFE", read(source)) == [1, 5]
    with pytest.raises(AudioFileError, match="cannot hold the speakers L C R RL RR LFE"):
        process_file(source, tmp_path / "out.ogg", FLAT)
    assert process_file(source, tmp_path / "out.wav", FLAT).notices == (
        "not kept: the channel mask",
    )
    assert not process_file(source, None, FLAT, in_place=True).notices
    assert film_order in source.read_bytes()


def test_opus_without_speakers_is_not_reordered(tmp_path):
    source = write(tmp_path / "in.wav", rising_channels(6), rate=48000)
    ffmpeg("-i", source, "-mapping_family", 255, tmp_path / "a.opus")
    process_file(tmp_path / "a.opus", tmp_path / "out.wav", FLAT)
    assert (np.diff(read(tmp_path / "out.wav").std(axis=0)) > 0).all()
    with pytest.raises(AudioFileError, match="would lose the channel mask"):
        process_file(tmp_path / "a.opus", None, FLAT, in_place=True)
