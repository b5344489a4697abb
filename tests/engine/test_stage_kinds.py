"""What every kind of stage must have, so that one with a piece missing fails here by name."""

import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import rtdsp
from rtdsp import Chain, Processor, Stage
from rtdsp.chain import stages
from rtdsp.chain.chain import realize
from rtdsp.chain.metered import metered_stages
from rtdsp.chain.steps import NonlinearStep
from tests.support import RATE, ROOT, in_blocks, noise

EXAMPLES = {name: f"{name} {stage.example}" for name, stage in stages.STAGE_TYPES.items()}
NONLINEAR = [name for name, stage in stages.STAGE_TYPES.items() if not stage._linear]
LOUD = 4 * noise(RATE // 2, 2)


def test_every_stage_that_is_written_is_registered_and_public():
    names = (each.name for each in pkgutil.iter_modules(stages.__path__, f"{stages.__name__}."))
    written = {
        found
        for name in names
        for found in vars(importlib.import_module(name)).values()
        if isinstance(found, type) and issubclass(found, Stage) and "type" in vars(found)
    }
    assert written == set(stages.STAGE_TYPES.values())
    assert all(getattr(rtdsp, stage.__name__) is stage for stage in written)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_stage_says_truly_whether_it_is_linear(name):
    steps = realize(Chain.parse(EXAMPLES[name]), RATE, 2).steps
    assert any(isinstance(step, NonlinearStep) for step in steps) == (name in NONLINEAR)


@pytest.mark.parametrize("name", NONLINEAR)
def test_a_stage_feeds_its_own_meters_and_shifts_no_others(name):
    chain = Chain.parse(EXAMPLES[name], "gain db=60", "clipper")
    processor = Processor(chain, RATE, 2)
    processor.process(LOUD)
    meters = processor._plans.meters
    own, clippers = (meters.present[each.slots] for each in metered_stages(chain, RATE, 2))
    assert meters.count == len(own) + 1
    assert all(0 < reading.level < 10 for reading in own)
    assert clippers[0].level > 10


@pytest.mark.parametrize("name", NONLINEAR)
def test_how_the_input_is_cut_changes_nothing(name):
    whole, cut = (Processor(Chain.parse(EXAMPLES[name]), RATE, 2) for _ in range(2))
    assert np.array_equal(whole.process(LOUD), in_blocks(cut, LOUD, [1, 300, 7]))


def test_the_guides_stage_works_from_its_own_files_and_one_registration(tmp_path):
    shutil.copytree(ROOT / "rtdsp", tmp_path / "rtdsp")
    guide = (ROOT / "docs/extending.md").read_text("utf-8")
    for path, code in re.findall(r"^```py\n# (\S+)\n(.*?)^```", guide, re.S | re.M):
        with (tmp_path / path).open("x", encoding="utf-8") as source:
            source.write(code)
    with (tmp_path / "rtdsp/chain/stages/__init__.py").open("r+", encoding="utf-8") as source:
        text = source.read().replace('"Autogain",', '"Autogain", "Saturator",')
        source.seek(0)
        source.write("from rtdsp.chain.stages.saturator import Saturator\n" + text)
    program = (
        "import rtdsp; chain = rtdsp.Chain([rtdsp.Saturator(ceiling=0, channels=[1])]);"
        "print(rtdsp.Processor(chain, low_latency=False).process([[1, 1], [-3, -3]]).tolist())"
    )
    environment = {**os.environ, "RTDSP_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-c", program]
    said = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert said.strip() == "[[0.5, 1.0], [-0.75, -3.0]]"
