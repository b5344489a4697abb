"""Equalizer APO's filter types, which Room EQ Wizard's tables and Peace share."""

from dataclasses import dataclass

from rtdsp.chain.kinds import GAIN, QUALITY
from rtdsp.chain.stage import Stage
from rtdsp.design.eq.cookbook import BUTTERWORTH_Q
from rtdsp.errors import StageError
from rtdsp.formats.common import shapes
from rtdsp.formats.common.reading import Fault, Reading, Unsupported
from rtdsp.text import quoted

TYPES = {
    **dict.fromkeys(("PK", "PEQ", "Modal"), "peak"),
    **dict.fromkeys(("LP", "LPQ"), "lowpass"),
    **dict.fromkeys(("HP", "HPQ"), "highpass"),
    **dict.fromkeys(("LS", "LSC"), "lowshelf"),
    **dict.fromkeys(("HS", "HSC"), "highshelf"),
    **{"BP": "bandpass", "NO": "notch", "AP": "allpass"},
}
_SHAPES = {name.upper(): shape for name, shape in TYPES.items()}
# Other programs write these type names, but APO itself drops a filter that has one.
_SYNONYMS = {"LSQ": "LSC", "HSQ": "HSC", "NOTCH": "NO", "NOTCHQ": "NO", "AP2": "AP"}
_FIRST_ORDER = {"LP1": "lowpass", "HP1": "highpass", "AP1": "allpass"}
_DEFAULT_Q = {"notch": 30, "bandpass": BUTTERWORTH_Q}
_DEFAULT_SLOPE = 0.9


@dataclass(frozen=True)
class ApoBand:
    """One filter as its file gives it. As in APO, a Q, bandwidth or slope of 0 counts as absent."""

    type: str
    freq: float | None = None
    gain: float | None = None
    q: float | None = None
    octaves: float | None = None
    slope_db: float | None = None

    def stages(self, reading: Reading, enabled: bool = True) -> list[Stage]:
        """Returns the filter's stage, or none for a blank row. One that is off stays, disabled."""
        if self.type.lower() in ("", "none") or (self.freq == 0 and self.gain == 0):
            return []
        if enabled:
            return [self._stage(reading)]
        try:
            return [self._stage(Reading(reading.path, reading.options)).replace(enabled=False)]
        except (Fault, StageError):
            return []

    def _stage(self, reading: Reading) -> Stage:
        name = _SYNONYMS.get(self.type.upper(), self.type.upper())
        shape = _SHAPES.get(name) or _FIRST_ORDER.get(name)
        if shape is None:
            raise Unsupported(f"the filter type {quoted(self.type)}")
        if self.freq is None:
            raise Fault(f"the {name} filter has no frequency")
        own_slope = 6 if name in _FIRST_ORDER else 12
        if shape in ("lowpass", "highpass") and self.slope_db not in (None, 0, own_slope):
            # The filter family is not given, and APO would run one section whatever the slope.
            raise Unsupported(f"the {name} filter at {self.slope_db:g} dB an octave")
        if name in _FIRST_ORDER:
            return shapes.first_order(shape, self.freq)
        if self.gain is None and shape in shapes.WITH_GAIN:
            raise Fault(f"the {name} filter has no gain")
        if shape.endswith("shelf"):
            return self._shelf(name, self.freq, GAIN.read(self.gain), reading)
        if self.octaves:
            return shapes.in_octaves(shape, self.freq, self.gain, self.octaves, reading)
        if not self.q and shape in ("lowpass", "highpass"):
            return shapes.cookbook(shape, self.freq, None)
        q = self.q or _DEFAULT_Q.get(shape)
        if q is None:
            raise Fault(f"the {name} filter has no Q or bandwidth")
        return shapes.cookbook(shape, self.freq, self.gain, q=q)

    def _shelf(self, name: str, freq: float, gain: float, reading: Reading) -> Stage:
        corner = not name.endswith("C")
        if self.slope_db:
            slope = self.slope_db / 12
            width = {"slope": slope}
        elif self.q:
            spread = 10 ** (gain / 40) + 10 ** (-gain / 40)
            inverse = (1 / QUALITY.read(self.q) ** 2 - 2) / spread + 1
            slope, width = 1 / inverse, {"q": self.q}
            if corner and reading.options.shelf_centers:
                corner = False
            elif corner:
                reading.notice(
                    "a shelf's frequency is read as its corner, as Equalizer APO does for LS and "
                    "HS with a Q; older AutoEq files mean the center, so give them --shelf-centers"
                )
        else:
            if self.octaves:
                reading.notice("as in Equalizer APO, a shelf ignores its bandwidth; give it a Q")
            slope, width, corner = _DEFAULT_SLOPE, {"slope": _DEFAULT_SLOPE}, False
        if corner:
            decades = min(abs(gain / (80 * slope)), 10)
            freq = shapes.tidy(freq * 10 ** (decades if name == "LS" else -decades))
        return shapes.cookbook(_SHAPES[name], freq, gain, **width)
