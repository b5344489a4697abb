"""scripts/prepare.py and the doctor read the requirements of pyproject.toml, bounds and all."""

import runpy

from packaging.requirements import Requirement

from rtdsp.doctor import installation
from tests.support import ROOT

PREPARE = runpy.run_path(str(ROOT / "scripts/prepare.py"))
CAPPED = {"llvmlite", "numba", "pulsectl", "sounddevice", "soundfile", "textual"}


def bounds(requirement):
    return {each.operator: each.version for each in Requirement(requirement).specifier}


def test_each_floor_is_pinned_to_a_version_that_is_allowed():
    for declared, floor in zip(PREPARE["declared"](), PREPARE["floors"](), strict=True):
        if lowest := bounds(declared).get(">="):
            assert bounds(floor)["=="] == lowest
            assert lowest in Requirement(floor).specifier


def test_the_newest_are_asked_for_with_no_upper_bound():
    uncapped = {Requirement(text).name: text for text in PREPARE["uncapped"]()}
    assert set(uncapped) == CAPPED
    assert all(list(bounds(text)) == [">="] for text in uncapped.values())
    assert Requirement(uncapped["pulsectl"]).marker


def test_the_doctor_finds_each_package(monkeypatch):
    declared = [str(Requirement(text)) for text in PREPARE["declared"]()]
    monkeypatch.setattr(installation.metadata, "requires", lambda name: declared)
    (found,) = installation._packages()
    assert CAPPED - {"pulsectl"} <= {each.split()[0] for each in found.value.split(", ")}
