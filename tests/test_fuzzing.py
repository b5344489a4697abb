import random
import socket
from unittest import mock

import pytest
from pythonosc.osc_message_builder import build_msg

from rtdsp import Chain
from rtdsp.live.control.osc import OscServer
from tests.fuzzing import TARGETS, mutate_bytes, try_case
from tests.servers import wait_until

CASES = 60


@pytest.mark.parametrize("target", TARGETS)
def test_mutations_give_a_result_or_our_own_error(tmp_path, target):
    accepted = sum(try_case(target, seed, tmp_path) for seed in range(CASES))
    assert 0 < accepted < CASES


def test_osc_still_listens_after_mutated_packets():
    message = build_msg("/rtdsp/gains", [1, 2.0, "three", True]).dgram
    bundle = b"#bundle\0" + bytes(8) + (len(message).to_bytes(4) + message) * 2
    controls, chance = mock.Mock(), random.Random(0)
    controls.session.playback.chain = Chain()
    with OscServer(controls, "0") as server, socket.socket(type=socket.SOCK_DGRAM) as client:
        client.connect((server.host, server.port))
        for _ in range(CASES):
            client.send(mutate_bytes(chance.choice([message, bundle]), chance))
        client.send(build_msg("/rtdsp/mute", [1]).dgram)
        assert wait_until(lambda: mock.call("mute", [1]) in controls.run.mock_calls)
