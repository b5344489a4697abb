"""The main screen: what is on it, and what its keys do."""

import dataclasses
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical, VerticalGroup
from textual.screen import Screen
from textual.widgets import Input

from rtdsp.chain.chain import Chain
from rtdsp.chain.sliders import read_sliders
from rtdsp.errors import Error
from rtdsp.live.interfaces import AntiFeedbackLike
from rtdsp.live.microphone import dehum
from rtdsp.tui import themes
from rtdsp.tui.dialogs.devices import Devices
from rtdsp.tui.dialogs.help import Help
from rtdsp.tui.dialogs.open_file import OpenFile
from rtdsp.tui.dialogs.programs import ProgramsDialog
from rtdsp.tui.dialogs.save import SaveAs, save
from rtdsp.tui.keys import ALL_COMMANDS, bind
from rtdsp.tui.model import edits
from rtdsp.tui.model.band_editor import BandEditor
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.model.fitter import Fitter
from rtdsp.tui.model.state import State, ViewChoice
from rtdsp.tui.widgets.bands import Bands
from rtdsp.tui.widgets.bars import KeyBar, Status, TopBar
from rtdsp.tui.widgets.board import Board
from rtdsp.tui.widgets.chain import ChainPanel
from rtdsp.tui.widgets.label import Label
from rtdsp.tui.widgets.monitor import Monitor
from rtdsp.tui.widgets.panel import Panel
from rtdsp.tui.widgets.presets import PresetPanel
from rtdsp.tui.widgets.sliders import SliderBoard
from rtdsp.tui.widgets.stage_plots import StageAnalysis, StagePlots, analyze_stage

# This is a little over 20, since a timer that is late skips a frame.
FRAMES_A_SECOND = 21
_RESTING_FRAMES_A_SECOND = 4
_WIDE, _TALL = 110, 36


class MainScreen(Screen[None]):
    BLANK = True  # Otherwise Textual would style every row under the widgets, in every frame.
    BINDINGS: ClassVar[list[BindingType]] = [
        *(bind(command.keys, command.action) for command in ALL_COMMANDS),
        bind("escape", "back"),
    ]

    def __init__(self, desk: Desk, anti_feedback: AntiFeedbackLike) -> None:
        super().__init__()
        self._desk, self._anti_feedback = desk, anti_feedback
        editor, fitter = BandEditor(desk), Fitter(desk)
        self._top_bar, self._monitor, self._plots = TopBar(), Monitor(editor, fitter), StagePlots()
        self._sliders, self._bands = SliderBoard(desk), Bands(editor, fitter)
        self._view = ViewChoice(desk.state.setting)
        self._hint, self._key_bar = Label(id="hint"), KeyBar()
        self._stack = Vertical(id="stack")
        self._panel: Panel | None = None
        self._chain: Chain | None = None
        self._exact = self._resting = False
        self._portraits, self._hum_search = desk.new_worker(), desk.new_worker()

    def compose(self) -> ComposeResult:
        # Textual's own breakpoints come after the first frame, which would then jump.
        self.on_resize()
        self.set_class(self._view.parametric, "parametric")
        yield VerticalGroup(self._top_bar, classes="bars")
        with Horizontal(id="body"), self._stack:
            yield self._monitor
            yield self._plots
            yield self._sliders
            yield self._bands
        yield VerticalGroup(self._hint, Status(self._desk.session), self._key_bar, classes="bars")

    def on_mount(self) -> None:
        self.set_focus(self._board)
        self._frames = self.set_interval(1 / FRAMES_A_SECOND, self.advance)

    def note_activity(self) -> None:
        """Returns to the full frame rate."""
        self._monitor.note_activity()
        self._pace()

    def _pace(self) -> None:
        if self._monitor.at_rest != self._resting:
            self._resting = self._monitor.at_rest
            self._frames.stop()
            rate = _RESTING_FRAMES_A_SECOND if self._resting else FRAMES_A_SECOND
            self._frames = self.set_interval(1 / rate, self.advance)

    def on_resize(self) -> None:
        wide, tall = self.app.size.width >= _WIDE, self.app.size.height >= _TALL
        self.update_classes({"wide": wide, "narrow": not wide, "tall": tall, "short": not tall})

    def advance(self) -> None:
        """Draws one frame. It reads everything afresh, since others change the sound too."""
        self._desk.keep_up()
        if self.app.screen is not self:
            return  # Dimming each frame under a dialog would make typing in it sluggish.
        playback, state = self._desk.session.playback, self._desk.state
        self._follow_preset()
        if playback.chain is not self._chain:
            self._chain, self._exact = playback.chain, read_sliders(playback.chain).exact
            self._sliders.show(playback.chain)
            if isinstance(self._panel, ChainPanel):
                self._panel.call_later(self._panel.show)
        lamps = {"bypass": playback.bypass, "mute": playback.mute, "exact": self._exact}
        lamps |= {"match": state.match, "headroom": state.headroom}
        lamps["anti_feedback"] = self._anti_feedback.enabled
        self._top_bar.show(state.setting, state.on_b, lamps)
        if self.has_class("parametric"):
            self._bands.show(playback.chain)
            self._monitor.advance(self._bands.mark, self._bands.strips)
        else:
            self._monitor.advance(self._sliders.mark, None)
        self._plots.advance(self._monitor.reductions)
        board = self._board
        hint = self._panel.hint if self._panel and not board.has_focus else board.hint
        self._hint.say(board.complaint or hint, wrong=bool(board.complaint))
        self._key_bar.show(typing=isinstance(self.focused, Input))
        if self._monitor.at_rest != self._resting:
            self.call_later(self._pace)  # A timer cannot be stopped from its own callback.

    async def run_on_bands(self, action: str) -> None:
        await self._close_panel()
        if not self._view.parametric:
            self.action_view()
        await self._bands.run_action(action)

    def action_bypass(self) -> None:
        self._desk.toggle("bypass")

    def action_mute(self) -> None:
        self._desk.toggle("mute")

    def action_compare(self) -> None:
        self._desk.take(State.switched)

    def action_copy_over(self) -> None:
        self._desk.take(State.copied)
        self._desk.session.events.post("notice", "A and B are now the same")

    def action_match(self) -> None:
        self._desk.take(lambda state: dataclasses.replace(state, match=not state.match))

    def action_headroom(self) -> None:
        self._desk.take(lambda state: dataclasses.replace(state, headroom=not state.headroom))

    def action_dehum(self) -> None:
        if self._hum_search.wait(0):
            self._desk.session.events.post("notice", "listening for hum; keep quiet for a moment")
            self._hum_search.submit(lambda: dehum(self._desk.session))

    def action_anti_feedback(self) -> None:
        suppressor = self._anti_feedback
        self._desk.after(lambda: setattr(suppressor, "enabled", not suppressor.enabled))

    def action_exact(self) -> None:
        self._desk.edit(edits.toggle_exact)

    def action_zero(self) -> None:
        self._desk.edit(edits.zero_sliders)

    def action_undo(self) -> None:
        self._desk.take(State.undone)

    def action_redo(self) -> None:
        self._desk.take(State.redone)

    def action_open(self) -> None:
        self.app.push_screen(OpenFile("Open a preset, in any format", self._desk.choose))

    def action_save(self) -> None:
        # The save waits for the queued steps, since one of them may choose another preset.
        self._desk.after(lambda: self.call_later(save, self.app, self._desk))

    def action_save_as(self) -> None:
        self.app.push_screen(SaveAs(self._desk))

    def action_devices(self) -> None:
        self.app.push_screen(Devices(self._desk))

    def action_programs(self) -> None:
        self.app.push_screen(ProgramsDialog(self._desk))

    def action_help(self) -> None:
        self.app.push_screen(Help(self.has_class("parametric")))

    def action_light_or_dark(self) -> None:
        if not self.app.no_color:
            self.app.theme = (themes.LIGHT if self.app.current_theme.dark else themes.DARK).name

    def action_view(self) -> None:
        if self.has_class("editing"):
            self.toggle_class("plots-flipped")
        else:
            self._view.toggle()
            self._show_view()

    def action_freeze(self) -> None:
        self._monitor.toggle_frozen()

    def action_average(self) -> None:
        self._monitor.toggle_averaging()

    async def action_presets(self) -> None:
        await self._toggle_panel(PresetPanel, "browsing")

    async def action_chain(self) -> None:
        await self._toggle_panel(ChainPanel, "editing")

    async def action_back(self) -> None:
        if self._board.typing:
            self._board.stop_typing()
        elif not self._panel:
            self._desk.end_solo()
        elif not self._panel.step_back():
            await self._close_panel()

    @property
    def _board(self) -> Board:
        return self._bands if self._view.parametric else self._sliders

    def _follow_preset(self) -> None:
        if self._view.follow(self._desk.state.setting):
            self._show_view()

    def _show_view(self) -> None:
        self._desk.end_solo()
        self.set_class(self._view.parametric and not self.has_class("editing"), "parametric")
        if not self._panel or isinstance(self.focused, Board):
            self.set_focus(self._board)

    async def _toggle_panel(self, kind: type[PresetPanel | ChainPanel], mode: str) -> None:
        was_open = isinstance(self._panel, kind)
        await self._close_panel()
        if not was_open:
            panel = kind(self._desk)
            self.add_class(mode)
            self._show_view()
            await self.mount(panel, before=self._stack if kind is PresetPanel else self._sliders)
            await panel.enter()
            self._panel = panel

    @on(Panel.Closed)
    async def _close_panel(self) -> None:
        panel, self._panel = self._panel, None
        if panel:
            panel.leave()
            self.remove_class("browsing", "editing")
            self._follow_preset()
            self._show_view()
            await panel.remove()

    @on(ChainPanel.Chosen)
    def _plot_stage(self, event: ChainPanel.Chosen) -> None:
        def draw() -> None:
            tap = self._desk.session.tap
            analysis: StageAnalysis | str
            try:
                analysis = analyze_stage(event.stage, tap.rate, tap.inputs) if event.stage else ""
            except Error:
                analysis = "This stage cannot run at this rate."
            self.call_later(self._plots.show, analysis)

        self._portraits.supersede(draw)
