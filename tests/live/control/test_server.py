import contextlib
import json
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rtdsp import Error
from rtdsp.live.control import log, transport
from rtdsp.live.control.client import ControlClient
from rtdsp.live.control.ctl_service import CtlService
from rtdsp.live.control.instance import Instance, runtime_folder
from rtdsp.live.control.name_lock import reserve_name
from rtdsp.live.control.reload import Reloader
from rtdsp.live.control.server import MOST_CLIENTS, ControlServer
from tests.servers import plays_at
from tests.support import click_db, posix_only


@contextlib.contextmanager
def serving(handlers=lambda: {"echo": lambda text: text}):
    with reserve_name("test") as instance, ControlServer(instance, handlers, lambda: None):
        yield instance


def raw_client(instance):
    if instance.port_file.exists():
        endpoint = json.loads(instance.port_file.read_text())
        client = socket.create_connection((transport.LOOPBACK, endpoint["port"]), 20)
        client.sendall(json.dumps({"secret": endpoint["client_secret"]}).encode() + b"\n")
        client.makefile().readline()
        return client
    client = socket.socket(socket.AF_UNIX)
    with transport.unix_address(instance.socket) as address:
        client.connect(address)
    client.settimeout(20)
    return client


def test_junk_and_stuck_clients_disturb_neither_the_sound_nor_others(tone_session, monkeypatch):
    monkeypatch.setattr(transport.JsonConnection.receive, "__defaults__", (1 << 20,))
    monkeypatch.setattr("rtdsp.live.control.server._CREDIT_SECONDS", 600)  # however slow the flood
    junk = [
        np.random.default_rng(0).bytes(5000) + b"\n",
        b"[" * 100_000 + b"\n",
        b"x" * (1 << 20),
        b'"status"\n',
        b'{"request": ["run"]}\n',
        b'{"request": "status", "version": 2}\n',
        b'{"request": "run", "command": {}, "values": 3}\n',
        b'{"request": "run", "command": "preamp", "values": [NaN]}\n',
    ]
    service = CtlService(tone_session, Reloader(tone_session), "test", lambda: "running")
    with (
        serving(service.handlers) as instance,
        contextlib.ExitStack() as stuck,
        ControlClient(instance) as early,
    ):
        for message in junk:
            with raw_client(instance) as client:
                client.sendall(message)
                assert "error" in json.loads(client.makefile().readline())
        deaf = stuck.enter_context(raw_client(instance))
        deaf.sendall(b'{"request": "status"}\n' * 2000)
        early.ask("status")
        for _ in range(3 * MOST_CLIENTS):
            stuck.enter_context(raw_client(instance)).sendall(b'{"request": "sta')
        with ControlClient(instance) as late:
            late.ask("run", command="preamp", values=[-3])
        early.ask("run", command="band", values=[1, 6])
        assert plays_at(tone_session, -21)
    assert click_db(tone_session.tap.since(0).output) < -110


def test_one_client_too_many_displaces_the_idlest():
    with serving() as instance, contextlib.ExitStack() as stack:
        clients = [stack.enter_context(raw_client(instance)) for _ in range(MOST_CLIENTS + 1)]
        assert clients[0].recv(1) == b""
        clients[1].sendall(b'{"request": "echo", "text": "here"}\n')
        assert json.loads(clients[1].makefile().readline()) == {"result": "here"}


@posix_only
def test_a_folder_too_deep_for_a_sockets_address_works(tmp_path, monkeypatch):
    monkeypatch.setenv("RTDSP_RUNTIME_DIR", str(tmp_path / ("deep" * 40)))
    with serving() as instance, ControlClient(instance) as client:
        assert client.ask("echo", text="é\n\udcff") == "é\n\udcff"
        assert runtime_folder().stat().st_mode & 0o777 == 0o700
    assert not list(runtime_folder().iterdir())


def test_without_unix_sockets_both_sides_must_know_a_secret(monkeypatch):
    monkeypatch.setattr(transport, "can_use_unix_socket", lambda path: False)
    with serving() as instance:
        with ControlClient(instance) as client:
            assert client.ask("echo", text="hello") == "hello"
        endpoint = json.loads(instance.port_file.read_text())
        for greeting in (b"", b'{"secret": "guess"}\n', b'{"secret": null}\n'):
            with socket.create_connection(("127.0.0.1", endpoint["port"])) as stranger:
                stranger.sendall(greeting + b'{"request": "echo", "text": "hello"}\n')
                with contextlib.suppress(ConnectionResetError):
                    assert not stranger.recv(1000)
        instance.port_file.write_text(json.dumps(endpoint | {"server_secret": "another's"}))
        with pytest.raises(Error, match="no rtdsp named 'test' is running"):
            ControlClient(instance)


@posix_only
def test_a_folder_that_others_can_reach_is_refused(tmp_path, monkeypatch):
    folder = runtime_folder()
    folder.chmod(0o750)
    with pytest.raises(Error, match="open to other users"):
        ControlClient(Instance())
    folder.chmod(0o700)
    monkeypatch.setattr(os, "geteuid", lambda: folder.stat().st_uid + 1)
    with pytest.raises(Error, match="another user"), serving():
        pass


@pytest.mark.parametrize("name", ["", "../up", "a/b", "a\n", ".hidden", "-x", "n" * 41])
def test_a_name_is_never_a_path(name):
    with pytest.raises(Error, match="cannot be a name"):
        Instance(name)


def test_a_name_has_one_holder_however_they_race():
    holding = threading.Lock()

    def overlaps(_):
        with contextlib.suppress(Error), reserve_name("one") as instance:
            if not holding.acquire(blocking=False):
                return True
            instance.lock.stat()
            holding.release()
            return False

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(overlaps, range(2000))) - {None} == {False}


def test_the_log_is_bounded_and_keeps_the_latest(tmp_path):
    path = tmp_path / "live.log"
    for number in range(1000):
        log.Log(path).write("error", f"{number} \x1b[2J\n" + "x" * 2000)
    assert sum(each.stat().st_size for each in tmp_path.iterdir()) < 2.1 * log.MOST_BYTES
    assert log.last_lines(path)[-2].endswith("error: 999 \\x1b[2J")
