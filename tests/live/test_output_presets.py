"""What is stored for each output. tests/live/desktop hears it on real servers."""

import shutil

import numpy as np
import pytest
import soundfile

from rtdsp import Chain, Processor, load
from rtdsp.formats import opened
from rtdsp.live.control.reload import Reloader
from rtdsp.live.output_presets import OutputPresets
from rtdsp.live.playback import Audition
from rtdsp.live.request import checked_request
from rtdsp.live.session import Session
from rtdsp.live.supervision.route import Route
from tests.support import noise

STORED = '{"version": 1, "outputs": {"card jack": {"title": "Cans", "preset": "voice"}}}'


def visit(*keys, then=None):
    """The session, after it has been on these outputs in turn."""
    session = Session(Chain(), checked_request())
    with OutputPresets(session, False, Reloader(session)):
        for key in keys:
            session.on_output(Route(session.request, key, key))
        if then is not None:
            session.change(chain=then)
    return session


def test_version_1_opens_and_two_sockets_of_a_card_are_two_outputs(private_config):
    (private_config / "outputs.json").write_text(STORED)
    assert visit("card jack").playback.chain == load("voice")
    assert visit("card jack", "card speaker").playback.chain == Chain()


def test_an_edit_is_kept_and_so_is_undoing_it(private_config):
    edited = Chain.parse("peak freq=437 gain=3.2")
    visit("a", then=edited)
    assert visit("b", "a", then=edited).playback.chain == visit("a").playback.chain == edited
    visit("a", then=Chain())
    assert visit("a").playback.chain == Chain()
    assert not list(private_config.glob("outputs/*"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (STORED[:-9], "cannot be read"),
        (STORED.replace("1", "2"), "newer rtdsp"),
        (STORED.replace("voice", "unplugged-disk/eq.txt"), "there is no file"),
    ],
)
def test_what_cannot_be_read_plays_flat_and_is_not_written_over(private_config, text, said):
    (private_config / "outputs.json").write_text(text)
    session = visit("card jack")
    assert session.playback.chain == Chain()
    assert said in session.events.take()[0].message
    assert (private_config / "outputs.json").read_text() == text


def test_a_chain_that_was_given_and_never_played_is_not_stored(private_config):
    (private_config / "outputs.json").write_text(STORED)
    session = Session(load("crossover"), checked_request())
    with OutputPresets(session, True, Reloader(session)):
        session.on_output(Route(session.request, "card jack", "Cans"))
    assert visit("card jack").playback.chain == load("voice")


def test_a_preset_that_is_only_tried_is_never_stored():
    kept, tried = Chain.parse("gain db=-3"), Chain.parse("gain db=9")
    session = Session(Chain(), checked_request())
    with OutputPresets(session, False, Reloader(session)):
        session.on_output(Route(session.request, "a", "a"))
        session.change(chain=kept)
        session.edit(lambda _: Audition(tried, trial=True))
        session.on_output(Route(session.request, "b", "b"))
        session.edit(lambda _: Audition(tried, trial=True))
    assert (visit("a").playback.chain, visit("b").playback.chain) == (kept, Chain())


@pytest.mark.parametrize("edit", [[], ["gain db=-1"]])
def test_a_download_plays_on_after_it_and_its_response_are_deleted(tmp_path, edit):
    (download := tmp_path / "downloads").mkdir()
    soundfile.write(download / "room.wav", [0.5, 0.25], 48000, "FLOAT")
    (path := download / "cans.txt").write_text("Preamp: -6 dB\nConvolution: room.wav")
    chain = Chain([*load(path), *Chain.parse(*edit)])
    session = Session(chain, checked_request())
    with OutputPresets(session, False, reloader := Reloader(session)):
        reloader.watch(path, lambda: load(path))
        session.on_output(Route(session.request, "a", "a"))
    expected = Processor(chain, 48000).process(noise(100, 2))
    shutil.rmtree(download)
    assert np.array_equal(
        Processor(visit("a").playback.chain, 48000).process(noise(100, 2)), expected
    )
    assert [each.stem for each in opened.listed()] == ["cans"]
