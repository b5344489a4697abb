"""What every stage has in common.

A stage declares its keys once, with `key`. Python, presets, the stage syntax, the help and the
UI's forms all read those declarations.
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self, TypeAlias, dataclass_transform

from rtdsp.arrays import Floats
from rtdsp.chain.channels import CHANNELS
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import SWITCH, Kind
from rtdsp.chain.steps import Cascade
from rtdsp.design.core.sections import require_stable
from rtdsp.errors import NyquistError, StageError
from rtdsp.text import quoted, suggestion

MAX_STAGES = 4096  # in a chain

Notify: TypeAlias = Callable[[str], None]


@dataclasses.dataclass(frozen=True)
class Key:
    name: str
    kind: Kind
    help: str
    required: bool
    default: Any  # None also for an optional key that is simply absent


def key(kind: Kind, help: str, *, default: Any = dataclasses.MISSING) -> Any:
    """Declares a key of a stage; without a default it is required."""
    return dataclasses.field(default=default, metadata={"kind": kind, "help": help})


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(key,))
class _Keyed:
    """A frozen dataclass. Generating these methods for every stage type would slow each start."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, init=False, repr=False, eq=False, kw_only=True)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), *vars(self).values()))

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"a stage is immutable; use replace({name}=...)")


class Stage(_Keyed):
    """One immutable step of a chain, in Hz and dB, whatever the rate."""

    type: ClassVar[str]
    example: ClassVar[str]  # keys in the stage syntax: shown in help, and the UI's starting point
    _linear: ClassVar[bool] = True
    _listed_last: ClassVar[tuple[str, ...]] = ("channels", "enabled")

    channels: Sequence[int | str] | None = key(
        CHANNELS, "the channels to work on; all when absent", default=None
    )
    enabled: bool = key(SWITCH, "false leaves the stage out", default=True)

    def __init__(self, /, **values: object) -> None:
        keys = {each.name: each for each in self.keys()}
        try:
            for name in values:
                if name not in keys:
                    raise StageError(f"{quoted(name)} is not a key; {suggestion(name, keys)}")
            for name, each in keys.items():
                object.__setattr__(self, name, _read(each, values.get(name)))
            self._check()
        except StageError as error:
            raise StageError(f"{self.type}: {error}") from None

    @classmethod
    @functools.cache
    def keys(cls) -> tuple[Key, ...]:
        """The stage's own keys, then those that it shares with others."""
        found = []
        for field in dataclasses.fields(cls):
            required = field.default is dataclasses.MISSING
            default = None if required else field.default
            found.append(Key(field.name, **field.metadata, required=required, default=default))
        places = {name: place for place, name in enumerate(cls._listed_last)}
        return tuple(sorted(found, key=lambda each: places.get(each.name, -1)))

    @classmethod
    def _summary(cls) -> str:
        return (inspect.getdoc(cls) or "").partition("\n")[0]

    def replace(self, **changes: object) -> Self:
        """A copy with other values; None returns a key to its default."""
        given = {each.name: value for each, value in self._given()}
        return type(self)(**{**given, **changes})

    def to_dict(self) -> dict[str, object]:
        """The stage as a preset stores it: `type`, and each key that is not at its default."""
        return {"type": self.type} | {k.name: k.kind.store(value) for k, value in self._given()}

    def __str__(self) -> str:
        """The stage syntax."""
        pairs = (f"{k.name}={_quote(k.kind.spell(value))}" for k, value in self._given())
        return " ".join([self.type, *pairs])

    def __repr__(self) -> str:
        pairs = ", ".join(f"{each.name}={value!r}" for each, value in self._given())
        return f"{type(self).__name__}({pairs})"

    def _given(self) -> list[tuple[Key, Any]]:
        pairs = ((each, getattr(self, each.name)) for each in self.keys())
        return [(each, value) for each, value in pairs if value != each.default]

    def _check(self) -> None:
        """Refuses keys that are fine alone but not together."""

    def _at_most_one(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1:
            raise StageError(f"give {given[0]} or {given[1]}, not both")

    def _exactly_one(self, *names: str) -> None:
        self._at_most_one(*names)
        if all(getattr(self, name) is None for name in names):
            raise StageError(f"give {' or '.join(names)}, as in: {self.type} {self.example}")

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        """Adds this stage's steps, working on `channels`, to the circuit."""
        raise NotImplementedError


class SectionStage(Stage):
    """A stage that comes down to second-order sections in series."""

    def _sections(self, rate: float, notify: Notify) -> Floats:
        """SciPy's rows, stable or not. Raises `NyquistError` for a frequency out of reach."""
        raise NotImplementedError

    def _idle_above_nyquist(self, rate: float) -> bool:
        """Whether, out of reach at `rate`, the stage would leave what is in reach alone."""
        return False

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        sos, notices = _designed(self, circuit.rate)
        for notice in notices:
            notify(notice)
        if sos is not None:
            circuit.add(Cascade(channels, sos.copy()))


def out_of_reach(rate: float) -> str:
    """The notice for a stage that works only above half the rate."""
    return f"left out, since a rate of {rate:g} Hz does not reach so high"


# Moving a slider realizes the whole chain again, several times, and some designs are slow.
@functools.lru_cache(maxsize=MAX_STAGES)
def _designed(stage: SectionStage, rate: float) -> tuple[Floats | None, tuple[str, ...]]:
    notices: list[str] = []
    try:
        sos = stage._sections(rate, notices.append)
    except NyquistError:
        if not stage._idle_above_nyquist(rate):
            raise
        return None, (*notices, out_of_reach(rate))
    require_stable(sos)
    return sos, tuple(notices)


def _read(each: Key, value: object) -> object:
    if value is None:
        if each.required:
            raise StageError(f"{each.name} is missing; give {each.kind.describe()}")
        return each.default
    try:
        return each.kind.read(value)
    except StageError as error:
        raise StageError(f"{each.name}: {error}") from None


def _quote(text: str) -> str:
    if re.search(r"""[\s"']""", text):
        return '"' + text.replace('"', '""') + '"'
    return text
