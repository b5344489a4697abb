"""The base classes of all stages.

A stage declares its keys once, with `key`. Its Python signature, presets, the stage syntax, the
help and the UI's forms are all drawn from those declarations.
"""

import dataclasses
import functools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, dataclass_transform

from rtdsp.arrays import Floats
from rtdsp.chain import stage_help
from rtdsp.chain.channels import CHANNELS
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import SWITCH, FilePath, Kind
from rtdsp.chain.steps import Cascade
from rtdsp.design.core.sections import require_stable
from rtdsp.errors import NyquistError, StageError
from rtdsp.public import short_repr
from rtdsp.text import quoted, suggestion

MAX_STAGES = 4096  # This is the most that one chain holds.

Notify: TypeAlias = Callable[[str], None]


@dataclasses.dataclass(frozen=True)
class Key:
    name: str
    kind: Kind
    help: str
    required: bool
    default: Any  # It is None for a required key, and for one that may simply be absent.

    def describe(self) -> str:
        """The key's meaning, unit, limits and default, for `rtdsp stages` and `help`."""
        default = "" if self.default is None else f" Default: {self.kind.spell(self.default)}."
        need = " Required." if self.required else default
        return f"{self.help[0].upper()}{self.help[1:]} ({self.kind.describe()}).{need}"


def key(kind: Kind, help: str, *, default: Any = dataclasses.MISSING) -> Any:
    """Declares a key of a stage; without a default it is required."""
    return dataclasses.field(default=default, metadata={"kind": kind, "help": help})


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(key,))
class _Keyed:
    """Makes each subclass a frozen dataclass whose fields are its keys.

    The methods are written out here, since generating them for each class would slow every start.
    """

    _written_doc: ClassVar[str] = ""  # The docstring in the source, before the keys are added.

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls._written_doc = cls.__doc__ or cls._written_doc
        dataclasses.dataclass(cls, init=False, repr=False, eq=False, kw_only=True)
        cls.__doc__ = stage_help.OnDemand(stage_help.docstring)  # type: ignore[assignment]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), *vars(self).values()))

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"a stage is immutable; use replace({name}=...)")


class Stage(_Keyed):
    """The base of every stage: one immutable part of a chain, in Hz and dB, for any rate.

    Each key is also an attribute, and `str` gives the stage in the syntax of `Chain.parse`.

    >>> stage = rtdsp.Peak(freq="3k", gain=4)
    >>> isinstance(stage, rtdsp.Stage), stage.freq, str(stage)
    (True, 3000.0, 'peak freq=3000 gain=4')
    """

    type: ClassVar[str]
    example: ClassVar[str]  # Keys in the stage syntax, which help shows and the UI starts from.
    _linear: ClassVar[bool] = True
    _for_compatibility: ClassVar[bool] = False  # whether it exists only to match another program
    _listed_last: ClassVar[tuple[str, ...]] = ("channels", "enabled")

    channels: Sequence[int | str] | None = key(
        CHANNELS, "the channels to work on; all when absent", default=None
    )
    enabled: bool = key(SWITCH, "false leaves the stage out", default=True)

    def __init__(self, /, *unnamed: object, **values: object) -> None:
        if not hasattr(self, "type"):
            raise StageError("this class has no type; use one such as Peak, or Chain.parse")
        keys = self._keys_by_name()
        try:
            if unnamed:
                example = stage_help.example_call(type(self))
                raise StageError(f"give each value with the name of its key, as in {example}")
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
    def _keys_by_name(cls) -> dict[str, Key]:
        return {each.name: each for each in cls.keys()}  # noqa: SIM118

    @classmethod
    @functools.cache
    def keys(cls) -> tuple[Key, ...]:
        """The declaration of each key: the stage's own first, then those that it shares."""
        found = []
        for field in dataclasses.fields(cls):
            required = field.default is dataclasses.MISSING
            default = None if required else field.default
            found.append(Key(field.name, **field.metadata, required=required, default=default))
        places = {name: place for place, name in enumerate(cls._listed_last)}
        return tuple(sorted(found, key=lambda each: places.get(each.name, -1)))

    @classmethod
    def _summary(cls) -> str:
        return cls._written_doc.strip().partition("\n")[0]

    def replace(self, /, *unnamed: object, **changes: object) -> Self:
        """Returns a copy with other values for some keys. None puts a key back to its default.

        >>> rtdsp.Peak(freq=3000, gain=4, q=2).replace(gain=6, q=None)
        Peak(freq=3000.0, gain=6.0)
        """
        given = {each.name: value for each, value in self._given()}
        return type(self)(*unnamed, **{**given, **changes})

    if not TYPE_CHECKING:
        __init__, replace = stage_help.TakesKeys(__init__), stage_help.TakesKeys(replace)
        __signature__ = stage_help.OnDemand(stage_help.signature)

    def to_dict(self) -> dict[str, object]:
        """The stage as a preset stores it: `type`, and each key that is not at its default."""
        return {"type": self.type} | {k.name: k.kind.store(value) for k, value in self._given()}

    def __str__(self) -> str:
        """The stage in the syntax of `Chain.parse`."""
        pairs = (f"{k.name}={_quote(k.kind.spell(value))}" for k, value in self._given())
        return " ".join([self.type, *pairs])

    def __repr__(self) -> str:
        return short_repr(self, {each.name: value for each, value in self._given()})

    def _given(self) -> list[tuple[Key, Any]]:
        """The keys that are not at their defaults, with their values."""
        return [(k, value) for k in self.keys() if (value := getattr(self, k.name)) != k.default]

    def _check(self) -> None:
        """Raises `StageError` for keys that are valid alone but not together."""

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
    """A stage that is a cascade of second-order sections."""

    def _sections(self, rate: float, notify: Notify) -> Floats:
        """The sections as SciPy's `sos`, even if unstable. It may raise `NyquistError`."""
        raise NotImplementedError

    def _idle_above_nyquist(self, rate: float) -> bool:
        """Whether a stage tuned above Nyquist can be left out, as it changes nothing below."""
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


# Moving a slider designs the whole chain again, several times, and some designs are slow.
@functools.lru_cache(maxsize=MAX_STAGES)
def _designed(stage: SectionStage, rate: float) -> tuple[Floats | None, tuple[str, ...]]:
    """The sections, or None if the stage is left out at this rate, and the notices."""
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


def files_of(stage: Stage) -> dict[str, Path]:
    """The file under each key that names one."""
    names = [key.name for key in stage.keys() if isinstance(key.kind, FilePath)]  # noqa: SIM118
    return {name: Path(file) for name in names if (file := getattr(stage, name))}


def with_absolute_files(stage: Stage) -> Stage:
    """The same stage for a process in another folder."""
    files = {name: file.absolute() for name, file in files_of(stage).items()}
    return stage.replace(**files) if files else stage
