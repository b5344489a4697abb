"""Reloading a preset, and OSC."""

import socket

import numpy as np
import pytest
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

import rtdsp
from rtdsp.chain.sliders import read_sliders
from rtdsp.formats.library import locate
from rtdsp.live.osc import OscServer
from rtdsp.live.reload import Reloader
from tests.servers import plays_at, wait_until
from tests.support import click_db, peak_db


def preset(db):
    return f'version = 1\n[[stage]]\ntype = "gain"\ndb = {db}\n'


def next_error(session):
    return wait_until(lambda: [e.message for e in session.events.take() if e.kind == "error"])[0]


def test_saving_reloads_without_a_click_and_a_broken_save_changes_nothing(tone_session, tmp_path):
    path, draft = tmp_path / "mine.toml", tmp_path / "mine.toml~"
    path.write_text(preset(0))
    with Reloader(tone_session) as reloader:
        reloader.follow(path, lambda: rtdsp.load(path))
        path.write_text(preset(6))
        assert plays_at(tone_session, -18)
        for broken in (preset("loud"), ""):
            path.write_text(broken)
            assert "mine.toml" in next_error(tone_session)
            assert plays_at(tone_session, -18)
        draft.write_text(preset(-6))
        path.unlink()
        draft.rename(path)
        assert plays_at(tone_session, -30)
    assert click_db(tone_session.tap.since(0).output) < -120


def test_saving_a_response_file_reloads_too(tone_session, tmp_path):
    path, taps = tmp_path / "room.toml", tmp_path / "room.txt"
    path.write_text('[[stage]]\ntype = "fir"\nfile = "room.txt"\n')
    taps.write_text("1")
    tone_session.change(chain=rtdsp.load(path))
    with Reloader(tone_session) as reloader:
        reloader.follow(path, lambda: rtdsp.load(path))
        taps.write_text("0.1")
        assert plays_at(tone_session, -44)
        path.write_text(path.read_text().replace("room.txt", "later.txt"))
        assert "later.txt" in next_error(tone_session)
        (tmp_path / "later.txt").write_text("10")
        assert plays_at(tone_session, -4)


@pytest.fixture
def send(tone_session):
    with (
        Reloader(tone_session) as reloader,
        OscServer(tone_session, reloader, "0") as server,
        socket.socket(type=socket.SOCK_DGRAM) as client,
    ):
        assert server.host == "127.0.0.1"

        def send(address, *values):
            packet = address if isinstance(address, bytes) else build_msg(address, values).dgram
            client.sendto(packet, (server.host, server.port))

        yield send


def test_every_address(tone_session, send):
    send("/rtdsp/band/1", 6.0)
    assert plays_at(tone_session, -18)
    send("/rtdsp/preamp", -3)
    assert plays_at(tone_session, -21)
    send("/rtdsp/bypass", True)
    assert plays_at(tone_session, -24)
    bundle = OscBundleBuilder(IMMEDIATELY)
    bundle.add_content(build_msg("/rtdsp/bypass", [0.0]))
    bundle.add_content(build_msg("/rtdsp/gains", [-6, 0, 0, 0, 0, 0, 0]))
    send(bundle.build().dgram)
    assert plays_at(tone_session, -33)
    send("/rtdsp/preset", "textbook")
    assert plays_at(tone_session, -2.13)
    send("/rtdsp/mute", 1)
    assert wait_until(lambda: not tone_session.tap.latest(2000).output.any())


@pytest.mark.parametrize(
    ("message", "said"),
    [
        (("/rtdsp/band/1", 25.0), "-24 to 24"),
        (("/rtdsp/band/8", 1.0), "only 7 bands"),
        (("/rtdsp/preamp", float("nan")), "finite"),
        (("/rtdsp/mute", "yes"), "0 or 1"),
        (("/rtdsp/preset", str(locate("textbook"))), "no preset is named"),
    ],
)
def test_wrong_values_are_reported_and_ignored(tone_session, send, message, said):
    before = tone_session.sound
    send(*message)
    assert said in next_error(tone_session)
    assert tone_session.sound is before


def test_a_flood_of_moves_and_junk_does_not_disturb_the_sound(tone_session, send, caplog):
    random = np.random.default_rng(0)
    valid = build_msg("/rtdsp/preamp", [0.0]).dgram
    junk = [
        b"",
        b"#bundle\0" + bytes(8) + b"\xff\xff\xff\xfc",
        valid[:-2],
        valid.replace(b"f", b"?"),
    ]
    for turn in range(5000):
        send("/rtdsp/band/1", random.uniform(-12, 12))
        send(junk[turn % 4] if turn % 3 else b"/" + random.bytes(turn % 40))
    wait_until(
        lambda: send("/rtdsp/band/1", 3.0) or read_sliders(tone_session.sound.chain).gains[0] == 3
    )
    assert plays_at(tone_session, -21)
    heard = tone_session.tap.since(0).output
    assert click_db(heard) < -110
    assert peak_db(heard) < -11.9
    assert len(tone_session.events.take()) < 10
    assert not caplog.records
