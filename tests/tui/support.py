"""Drives the app through Textual's pilot, and listens to what a real session plays."""

import asyncio
import contextlib
import time

import numpy as np
import pytest
from textual import events
from textual.keys import _character_to_key

from rtdsp.chain.chain import Chain, in_series
from rtdsp.formats import library
from rtdsp.live.control.reload import Reloader
from rtdsp.live.microphone import AntiFeedback
from rtdsp.tui.app import Equalizer
from tests.support import RATE, bank_reference, level_db, tone

TONES = (100, 1000, 6000)
FLAT = (0, 0, 0)
ON_A_SESSION = [pytest.mark.live, pytest.mark.anyio]


def chord():
    return sum(tone(hz, dbfs=-40) for hz in TONES)


def bank_gains(*sliders):
    """What SciPy says that these sliders, and flat ones after them, do to the tones."""
    played = chord()
    heard = bank_reference(played, [*sliders, *[0] * (7 - len(sliders))])
    return [level_db(heard[RATE // 2 :], hz) - level_db(played[RATE // 2 :], hz) for hz in TONES]


def burst(app, *keys):
    """As a terminal delivers them, without the pilot's pauses."""
    for key in keys:
        name = key if len(key) > 1 else _character_to_key(key)
        app.post_message(
            events.Key(name, " " if key == "space" else key if len(key) == 1 else None)
        )


def click(app, x, y, times=1, button=1):
    """As a terminal delivers them, without the pilot's pauses."""
    for kind in [events.MouseDown, events.MouseUp] * times:
        app.post_message(kind(None, x, y, 0, 0, button, False, False, False))


class Rig:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.session = app, pilot, app.desk.session

    async def press(self, *keys):
        await self.pilot.press(*keys)
        # On a busy machine the app holds keys back, and each of them can take a while.
        while (held := self.app._held) is not None:
            left = len(held)
            await self.until(lambda left=left: self.app._held is None or len(self.app._held) < left)
        await self.until(lambda: self.app.desk.wait(0))

    async def delivered(self):
        """Waits for the keys and clicks that were posted to the app."""
        reached = asyncio.Event()
        self.app.call_later(reached.set)
        await self.until(reached.is_set)
        await self.press()

    async def type(self, text, *keys):
        await self.press(*text, *keys)

    async def until(self, condition, describe=str):
        deadline = time.monotonic() + 20
        while not condition():
            assert self.app.failure is None
            assert time.monotonic() < deadline, f"{describe()}\n{self.text()}"
            await asyncio.sleep(0.03)

    def gains(self, channel=0):
        take = self.session.tap.latest(RATE // 10)
        sides = take.output[:, channel], take.input[:, channel]
        return np.array([level_db(sides[0], hz) - level_db(sides[1], hz) for hz in TONES])

    async def settled(self):
        """The gains, once the steps so far have had time to sound."""
        await self.until(lambda: self.app.desk.wait(0))
        end = self.session.tap.position + RATE // 5
        await self.until(lambda: self.session.tap.position > end)
        return self.gains()

    async def hears(self, gains, within=0.05):
        await self.settled()
        await self.until(lambda: np.allclose(self.gains(), gains, atol=within, rtol=0), self.gains)

    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def sees(self, *texts):
        await self.until(lambda: all(text in self.text() for text in texts))

    def place_of(self, text):
        """The middle of the lowest place on the screen where `text` stands."""
        rows = self.text().split("\n")
        y = max(y for y, row in enumerate(rows) if text in row)
        return rows[y].index(text) + len(text) // 2, y


@contextlib.asynccontextmanager
async def running(session, *stages, preset=None, size=(80, 24)):
    def load():
        return in_series([library.load(preset) if preset else Chain(), Chain.parse(*stages)])

    session.change(chain=load(), bypass=False, mute=False, trim=None, solo=0)
    session.events.take()
    with Reloader(session) as reloader:
        if preset:
            reloader.watch(library.locate(preset), load)
        app = Equalizer(session, reloader, AntiFeedback(session))
        try:
            async with app.run_test(size=size, notifications=True) as pilot:
                yield Rig(app, pilot)
        finally:
            app.desk.close()
            if app.failure:
                raise app.failure
