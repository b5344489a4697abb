"""The UI on a remote session, with a real socket between it and the session."""

import contextlib
import itertools
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from rtdsp.chain.chain import Chain
from rtdsp.chain.sliders import read_preamp, read_sliders, with_gains
from rtdsp.engine.telemetry import readings
from rtdsp.errors import Error
from rtdsp.formats import library
from rtdsp.live.attach import codec
from rtdsp.live.attach.remote_session import RemoteSession
from rtdsp.live.attach.ui_service import UiService
from rtdsp.live.control.client import ControlClient
from rtdsp.live.control.ctl_service import CtlService
from rtdsp.live.control.name_lock import reserve_name
from rtdsp.live.control.reload import Reloader
from rtdsp.live.control.server import ControlServer
from rtdsp.live.devices import NULL
from rtdsp.live.microphone import AntiFeedback
from rtdsp.live.playback import Audition
from rtdsp.tui.app import Equalizer
from rtdsp.tui.model.edits import nudge_slider
from tests.servers import wait_until
from tests.tui.support import FLAT, ON_A_SESSION, Rig, bank_gains

pytestmark = ON_A_SESSION


@contextlib.contextmanager
def hosted(session, chain):
    session.change(chain=chain, bypass=False, mute=False, trim=None)
    suppressor = AntiFeedback(session)
    with reserve_name("test") as instance, Reloader(session) as reloader:
        service = CtlService(session, reloader, instance.name, lambda: "running")

        def handlers():
            return service.handlers() | UiService(session, reloader, suppressor).handlers()

        with ControlServer(instance, handlers, lambda: None):
            yield instance, reloader, suppressor


@contextlib.contextmanager
def remote_session(instance):
    with ControlClient(instance) as control, ControlClient(instance) as stream:
        yield RemoteSession(control, stream)


@contextlib.asynccontextmanager
async def attached(instance, session):
    """It listens to the real session."""
    with remote_session(instance) as remote:
        app = Equalizer(remote, remote.reloader, remote.anti_feedback)
        async with app.run_test(size=(100, 30), notifications=True) as pilot:
            ui = Rig(app, pilot)
            ui.session = session
            yield ui
        app.desk.close()
        assert (app.desk.wait(20), app.failure) == (True, None)


async def test_it_changes_the_sound_and_shows_what_others_change(session):
    path = library.user_folder() / "mine.toml"
    library.save(Chain.parse("bank"), path)

    def load():
        return with_gains(library.load(path), [2, 0, 0, 0, 0, 0, 0])

    with (
        hosted(session, load()) as (instance, reloader, suppressor),
        ControlClient(instance) as ctl,
    ):
        reloader.watch(path, load)
        async with attached(instance, session) as ui:
            await ui.press("pageup", "f")
            await ui.hears(bank_gains(5))
            assert suppressor.enabled
            ctl.ask("run", command="band", values=[4, -7])
            session.events.post("notice", "from the other side")
            await ui.sees("-7.0", "from the other side", "tones.wav → null")
            await ui.press("u", "b")
            await ui.hears(FLAT)
            await ui.press("b", "p")
            await ui.type("treble", "enter")
            await ui.hears(bank_gains(0, 0, 0, 0, 1, 3.5, 6))
            await ui.until(lambda: reloader.path.stem == "treble-boost")
            await ui.press("u")
            await ui.hears(bank_gains(5))
            assert (reloader.path, reloader.load) == (path, load)
            await ui.press("s")
            await ui.until(lambda: read_sliders(library.load(path)).gains[0] == 5)


async def test_its_automatic_gain_stays_when_it_leaves_and_a_mere_trial_does_not(session):
    with (
        hosted(session, Chain.parse("gain db=9")) as (instance, _, _),
        ControlClient(instance) as ctl,
    ):
        async with attached(instance, session) as ui:
            await ui.press("l")
            await ui.hears(FLAT)
            await ui.press("h", "l", "p", "down")
            await ui.until(lambda: read_preamp(session.playback.chain) != 9)
        assert read_preamp(session.playback.chain) == 9
        ctl.ask("run", command="preamp", values=[20])
        await ui.hears(FLAT)
        async with attached(instance, session) as ui:
            await ui.sees("trim -20.0")
            await ui.press("h")
            await ui.hears([20] * 3)


async def test_it_matches_a_compressor_by_the_sound_and_not_by_its_make_up_gain(session):
    chain = Chain.parse("compressor threshold=-50 makeup=20")
    with hosted(session, chain) as (instance, _, _):
        async with attached(instance, session) as ui:
            await ui.until(lambda: session.tap.position > 2 * session.tap.rate)
            assert (await ui.settled()).min() > 4
            await ui.press("l")
            await ui.hears(FLAT, within=0.3)


def test_a_session_of_another_version_is_refused(session, monkeypatch):
    newer = SimpleNamespace(**vars(codec) | {"VERSION": codec.VERSION + 1})
    monkeypatch.setattr("rtdsp.live.attach.ui_service.codec", newer)
    with (
        hosted(session, Chain()) as (instance, _, _),
        pytest.raises(Error, match="of another version"),
        remote_session(instance),
    ):
        pass


def test_no_edit_is_lost_when_several_edit_at_once(session):
    def nudge(target, band):
        for _ in range(40):
            target.edit(lambda chain: nudge_slider(chain, band, 0.25))

    with (
        hosted(session, Chain()) as (instance, _, _),
        remote_session(instance) as a,
        remote_session(instance) as b,
    ):
        threads = [
            threading.Thread(target=nudge, args=job) for job in ((a, 0), (b, 0), (session, 1))
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert read_sliders(session.playback.chain).gains[:2] == (20, 10)
        wait_until(lambda: a.playback.chain == b.playback.chain == session.playback.chain)


def test_an_edit_that_reads_the_preset_meanwhile_loses_no_other(session):
    path, turns = library.locate("flat"), itertools.count()

    def overtaken(chain):
        if next(turns) == 0:
            session.edit(lambda chain: nudge_slider(chain, 1, 2))
            remote.reloader.load()
        return nudge_slider(chain, 0, 1)

    with hosted(session, Chain()) as (instance, reloader, _):
        reloader.watch(path, Chain)
        with remote_session(instance) as remote:
            remote.edit(overtaken)
    assert read_sliders(session.playback.chain).gains[:2] == (1, 2)


def test_the_tap_is_copied_whole_across_a_switch_until_the_end(session):
    with contextlib.ExitStack() as host:
        instance, _, _ = host.enter_context(hosted(session, Chain.parse("gain db=36", "limiter")))
        with remote_session(instance) as remote:
            old = remote.tap
            remote.switch(None, NULL)
            wait_until(lambda: remote.tap is not old and remote.tap.position > 20000)
            copy, original = remote.tap.since(0), session.tap.since(0)
            for ours, theirs in zip(copy[:3], original[:3], strict=True):
                assert np.array_equal(ours[-10000:], theirs[copy.end - 10000 : copy.end])
            assert readings(remote.tap.counters)[0][0] > 0
            assert remote.info == session.info
            host.close()
            assert remote.ended.wait(20)
            assert remote.state == "stopped"


async def test_bands_are_edited_and_one_is_alone_only_while_its_client_is_there(session):
    with hosted(session, Chain.parse("peak freq=1k gain=6 q=30")) as (instance, _, _):
        async with attached(instance, session) as ui:
            await ui.press("pageup", "L")
            await ui.sees("+9.0", "only band 1")
            await ui.hears([-49.5, 0, -45.5], within=1)
        await ui.hears([0, 9, 0])
        with remote_session(instance) as remote:  # as if killed: it only hangs up
            remote.change(solo=1)
            assert (session.playback.solo, remote.wiring) == (1, session.wiring)
        await ui.hears([0, 9, 0])


async def test_a_ui_that_is_cut_off_leaves_no_preset_on_trial(session):
    kept = Chain.parse("gain db=-4")
    with hosted(session, kept) as (instance, _, _):
        with remote_session(instance) as remote:
            remote.edit(lambda _: Audition(Chain.parse("gain db=9"), trial=True))
            assert session.playback.before_trial == kept
        assert wait_until(
            lambda: session.playback.chain == kept and session.playback.before_trial is None
        )
