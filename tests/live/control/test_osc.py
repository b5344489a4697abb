import socket
from unittest import mock

import numpy as np
import pytest
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import build_msg

from rtdsp.chain.chain import Chain
from rtdsp.chain.sliders import read_sliders
from rtdsp.errors import UsageError
from rtdsp.formats.library import locate
from rtdsp.live.control.commands import RemoteControl
from rtdsp.live.control.osc import OscServer, read_address
from rtdsp.live.control.osc_packets import matching
from rtdsp.live.control.reload import Reloader
from tests.servers import next_error, plays_at, wait_until
from tests.support import click_db, peak_db


@pytest.fixture
def send(tone_session):
    with (
        Reloader(tone_session) as reloader,
        OscServer(RemoteControl(tone_session, reloader), "0") as server,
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
    before = tone_session.playback
    send(*message)
    assert said in next_error(tone_session)
    assert tone_session.playback is before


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
        lambda: (
            send("/rtdsp/band/1", 3.0) or read_sliders(tone_session.playback.chain).gains[0] == 3
        )
    )
    assert plays_at(tone_session, -21)
    heard = tone_session.tap.since(0).output
    assert click_db(heard) < -110
    assert peak_db(heard) < -11.9
    assert len(tone_session.events.take()) < 10
    assert not caplog.records


def bundle(*parts):
    packets = (build_msg(p[0], p[1:]).dgram if isinstance(p, tuple) else p for p in parts)
    return b"#bundle\0" + bytes(8) + b"".join(len(p).to_bytes(4) + p for p in packets)


def gains_become(session, *gains):
    return wait_until(lambda: read_sliders(session.playback.chain).gains == gains, 5)


def test_nested_bundles_apply_in_their_order(tone_session, send):
    inner = bundle(("/rtdsp/band/1", 6.0), bundle(("/rtdsp/gains", *[1.0] * 7)))
    send(bundle(inner, ("/rtdsp/band/2", -6.0)))
    assert gains_become(tone_session, 1, -6, 1, 1, 1, 1, 1)


def test_no_message_is_lost_behind_many_or_to_a_wrong_one(tone_session, send):
    moves = [("/rtdsp/band/1", turn / 100) for turn in range(1001)]
    switches = ("/rtdsp/mute", 1), ("/rtdsp/mute", "loud"), *[("/rtdsp/bypass", "toggle")] * 2
    send(bundle(*moves, *switches, ("/rtdsp/band/2", 1.0)))
    assert gains_become(tone_session, 10, 1, 0, 0, 0, 0, 0)
    assert (tone_session.playback.mute, tone_session.playback.bypass) == (True, False)


@pytest.mark.parametrize("missing", [1, 4])
def test_a_value_that_is_cut_off_is_not_zero(tone_session, send, missing):
    tone_session.change(mute=True)
    send(build_msg("/rtdsp/mute", [0.0]).dgram[:-missing])
    assert "not an OSC message" in next_error(tone_session)
    assert tone_session.playback.mute


def test_patterns(tone_session, send):
    for pattern, db in (("/rtdsp/band/*", 1.0), ("/rtdsp/b?nd/[2-3]", 2.0), ("/*/band/{5,7}", 3.0)):
        send(pattern, db)
    send("/rtdsp/band/[!2-7]", 4.0)
    send("/*", 5.0)
    assert gains_become(tone_session, 4, 2, 2, 1, 3, 1, 3)
    assert "not an address of ours" in next_error(tone_session)


def test_a_pattern_that_would_be_much_work_matches_nothing():
    address = "/rtdsp/mute"
    for most, more in (("{,x}" * 8, "{,x}"), ("*" * (256 - len(address)), "*")):
        assert matching(address + most, [address]) == [address]
        assert matching(address + most + more, [address]) == []


def test_only_so_many_commands_wait_and_those_can_still_be_replaced(monkeypatch):
    monkeypatch.setattr("rtdsp.live.control.osc._MOST_PENDING", 3)
    remote = mock.Mock()
    packet = bundle(("/rtdsp/mute", 0), *[("/rtdsp/bypass", "toggle")] * 5, ("/rtdsp/mute", 1))
    with OscServer(remote, "0") as server, socket.socket(type=socket.SOCK_DGRAM) as client:
        client.sendto(packet, (server.host, server.port))
        wait_until(lambda: mock.call("mute", [1]) in remote.run.mock_calls, 5)
    assert [call.args[0] for call in remote.run.mock_calls] == ["bypass", "bypass", "mute"]


def test_a_port_past_the_last_is_refused():
    assert read_address("65535") == ("127.0.0.1", 65535)
    with pytest.raises(UsageError, match="up to 65535"):
        read_address("65536")


def test_parametric_bands(tone_session, send):
    tone_session.change(chain=Chain.parse("notch freq=3k", "peak freq=9k gain=0 q=2"))
    send(bundle(("/rtdsp/filter/2/freq", 100.1), ("/rtdsp/filter/2/gain", 6.0)))
    send("/rtdsp/filter/1/enabled", 0.0)
    assert plays_at(tone_session, -18)
    assert tone_session.playback.chain.stages[1].freq == 100.1
    send("/rtdsp/solo", 2)
    assert plays_at(tone_session, -24)
    send(bundle(("/rtdsp/solo", 0), ("/rtdsp/filter/*/enabled", "toggle"), ("/rtdsp/preamp", -9)))
    assert plays_at(tone_session, -33)
