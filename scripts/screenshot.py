"""Takes a screenshot of the real app, playing the demo's music.

    python -m scripts.screenshot                 writes docs/screenshot.svg
    python -m scripts.screenshot --parametric    writes docs/parametric.svg
    python -m scripts.screenshot --size 80x24 --out chain.svg t c

Further arguments are keys to press first.
"""

import argparse
import asyncio
import os
import tempfile
from pathlib import Path

from rich.segment import Segment

from rtdsp.chain.chain import Chain
from rtdsp.cli.listen.demo_music import music
from rtdsp.formats import library
from rtdsp.live.control.reload import Reloader
from rtdsp.live.microphone import AntiFeedback
from rtdsp.live.protocol.messages import Request
from rtdsp.live.session import Session
from rtdsp.tui.app import Equalizer
from scripts.cells_to_svg import to_svg

_SLIDERS = Chain(
    Chain.parse("highpass freq=30", "graphic gains=7,3,-4.5,-2,3.5,6.5,4"), name="Late evening"
)
_BANDS = Chain(
    Chain.parse(
        "gain db=-6",
        "highpass freq=28 order=4",
        "lowshelf freq=105 gain=5.5",
        "peak freq=220 gain=-4.5 q=1.6",
        "peak freq=587 gain=7 q=1.87",
        "peak freq=1480 gain=-3 q=2.5",
        "peak freq=3136 gain=4 q=2",
        "peak freq=5920 gain=-7.5 q=4",
        "highshelf freq=11000 gain=3.5 matched=true",
    ),
    name="Studio headphones",
)
_SECONDS = 3.3  # into the music: just after a brush and a bass note


def picture(app):
    update = app.screen._compositor.render_update(full=True, screen_stack=app._background_screens)
    lines = list(Segment.split_lines(s for s in app.console.render(update) if not s.control))
    colors = app.current_theme.background, app.current_theme.foreground
    return to_svg(lines, *(("#000000", "#cccccc") if app.current_theme.ansi else colors))


async def _pose(app, size, keys):
    async with app.run_test(size=size, notifications=True) as pilot:
        await pilot.press(*keys)
        await asyncio.sleep(max(_SECONDS - app.desk.session.stats.seconds, 0.5))
        return picture(app)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--size", default="120x36")
    parser.add_argument("--preset")
    parser.add_argument("--parametric", action="store_true")
    parser.add_argument("--out", type=Path)
    parser.add_argument("keys", nargs="*")
    options = parser.parse_args()
    example, name, steps = (
        (_BANDS, "parametric", 3) if options.parametric else (_SLIDERS, "screenshot", 4)
    )
    out = options.out or Path(__file__).parents[1] / f"docs/{name}.svg"
    keys = options.keys or ["right"] * steps
    session = Session(
        library.load(options.preset) if options.preset else example,
        Request(output="null", play=music),
    )
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RTDSP_CONFIG_DIR"] = folder
        session.start()
        app = Equalizer(session, Reloader(session), AntiFeedback(session))
        try:
            size = tuple(map(int, options.size.split("x")))
            out.write_text(asyncio.run(_pose(app, size, keys)), encoding="utf-8")
        finally:
            app.desk.close()
            session.stop()
    if app.failure:
        raise app.failure


if __name__ == "__main__":
    main()
