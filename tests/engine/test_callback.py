"""The live callback, called as a device would call it."""

import gc
import mmap
import time
import weakref

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rtdsp import Chain
from rtdsp.chain.chain import realize
from rtdsp.engine.layout.stream import BRIDGE, DEVICE, PLAYER, SILENCE, Telemetry
from rtdsp.engine.native.library import library
from rtdsp.engine.ring import RingWriter, make_bridge
from rtdsp.engine.stream import StreamEngine
from rtdsp.engine.telemetry import SHARED_BYTES, readings
from rtdsp.live.metering.gain_reduction import GainReductionMeters
from tests.support import RATE, click_db, noise, peak_db, tone


def engine_for(feeds=((DEVICE, 0),), input_channels=1, speakers=(0,), stages=(), **options):
    engine = StreamEngine(
        realize(Chain.parse(*stages), RATE, len(feeds)),
        mmap.mmap(-1, SHARED_BYTES),
        feeds=feeds,
        input_channels=input_channels,
        speakers=speakers,
        **options,
    )
    engine.set_audible(True)
    return engine


def call(engine, samples, flags=0):
    samples = np.ascontiguousarray(samples, dtype=np.float32)
    output = np.full((len(samples), engine.state.output_channels), np.nan, dtype=np.float32)
    addresses = samples.ctypes.data, output.ctypes.data
    library()["callback"](*addresses, len(samples), None, flags, engine.state.address)
    return output


@pytest.fixture
def engine():
    """Past its fade in."""
    engine = engine_for()
    call(engine, np.zeros(RATE // 4))
    return engine


def test_it_fades_in_and_out():
    engine, samples = engine_for(), np.roll(tone(100, 1, -6), 110)
    first = call(engine, samples[: RATE // 2])
    engine.set_audible(False)
    heard = np.concatenate([np.zeros((100, 1)), first, call(engine, samples[RATE // 2 :])])
    assert click_db(heard, skip=0) < -120
    assert np.array_equal(first[4000:, 0], samples[4000 : RATE // 2].astype(np.float32))
    assert engine.silent
    assert not heard[-4000:].any()


def test_a_mute_that_is_taken_back_at_once_does_not_click(engine):
    heard = []
    for turn, block in enumerate(np.split(tone(100, 1, -6), 100)):
        engine.set_audible(turn % 7 != 6)
        heard.append(call(engine, block))
    assert click_db(np.concatenate(heard)) < -115
    assert min(map(peak_db, heard)) < -20


@pytest.mark.parametrize("audible", [False, True])
def test_a_restart_needs_no_fade_and_keeps_a_mute(audible):
    engine = engine_for()
    engine.set_audible(audible)
    engine.restart()
    assert call(engine, [0.5] * 3)[:, 0].tolist() == [0.5 * audible] * 3


def test_a_sound_that_is_still_in_a_delay_has_not_rung_out():
    engine = engine_for(stages=["delay ms=500"])
    call(engine, tone(100, 0.05))
    assert not call(engine, np.zeros(RATE // 4)).any()
    assert not engine.has_rung_out(0.1)
    assert call(engine, np.zeros(RATE // 2)).any()
    assert engine.has_rung_out(0.1)


def test_the_callbacks_state_keeps_the_plans_alive():
    engine = engine_for()
    state, plans = engine.state, weakref.ref(engine.plans)
    del engine
    gc.collect(1)
    assert plans() is state.owner


def test_the_guard_leaves_everything_under_its_threshold_alone(engine):
    samples = (noise(9000) * 3.56).astype(np.float32)
    assert -1.02 < peak_db(samples) < -1
    assert np.array_equal(call(engine, samples)[:, 0], samples)


@pytest.mark.parametrize("over", [0, 6, 40, 200])
def test_the_guard_stays_under_full_scale_and_recovers(engine, over):
    loud = call(engine, tone(60, 1, over))[:, 0]
    assert -1 < peak_db(loud) < -0.099
    spectrum = np.abs(np.fft.rfft(loud[RATE // 2 :]))
    assert peak_db(np.delete(spectrum, 30)) - peak_db(spectrum) < -80
    assert engine.tap.latest(1).gain[0] < 1
    assert engine.tap.counters.guarded > 0.99 * RATE
    quiet = tone(60, 2).astype(np.float32)
    assert np.array_equal(call(engine, quiet)[-RATE // 2 :, 0], quiet[-RATE // 2 :])


CHAINS = [
    (),
    ("gain db=120", "gain db=120"),
    ("peak freq=60 gain=40 q=50",),
    ("delay ms=40", "gain db=60"),
    ("limiter ceiling=24", "fir taps=1000,-1000,1000"),
]
BURSTS = st.tuples(
    st.floats(-20, 760) | st.floats(-3, 100),  # dBFS, up to the largest float32
    st.sampled_from([1, 50, 3000]),
    st.sampled_from(["steady", "noise", "NaN"]),
    st.sampled_from(CHAINS),
)


@given(st.lists(BURSTS, min_size=1, max_size=8))
@example([(90, 1, "steady", ()), (85, 3000, "steady", ())])
@example([(500, 50, "steady", ())])
def test_nothing_passes_the_ceiling(bursts):
    engine = engine_for([(DEVICE, 0), (DEVICE, 1)], 2, speakers=(0, 1))
    call(engine, np.zeros((RATE // 10, 2)))
    for dbfs, frames, kind, stages in bursts:
        engine.plans.fade_to(realize(Chain.parse(*stages), RATE, 2))
        samples = (np.ones((frames, 2)) if kind == "steady" else 4 * noise(frames, 2)) * 10 ** (
            dbfs / 20
        )
        if kind == "NaN":
            samples[::7, 0] = np.nan
        assert float(np.abs(call(engine, samples)).max()) <= 10 ** (-0.1 / 20)


def test_each_limiter_has_a_meter_of_its_own():
    limiters = [f"limiter ceiling={db} release=1" for db in (-10, 0, -14)]
    engine = engine_for(stages=limiters)
    call(engine, tone(1000, 0.5, -4))
    assert readings(engine.tap.counters)[0] == pytest.approx([6, 0, 4], abs=0.1)
    assert readings(engine.tap.counters)[1] == pytest.approx([-4, -10, -10], abs=0.1)
    engine.plans.fade_to(realize(Chain.parse(*limiters[1:]), RATE, 1))
    call(engine, tone(1000, 0.5, -4))
    assert readings(engine.tap.counters)[0] == pytest.approx([0, 10], abs=0.1)
    call(engine, np.zeros(RATE // 4))
    assert readings(engine.tap.counters)[0].tolist() == [0, 0]


def test_each_band_has_a_meter_that_the_chain_can_name():
    stages = (
        "gate threshold=0 range=6",
        "deesser freq=30k",
        "mix matrix=1;1",
        "gate enabled=false",
        "multiband crossovers=300,5k threshold=0,-22,0 channels=R",
        "limiter ceiling=-12",
    )
    engine = engine_for(stages=stages, speakers=(0, 1))
    call(engine, tone(1200, 1, -4))
    meters = GainReductionMeters()
    meters.set_chain(Chain.parse(*stages), RATE, 1)
    meters.feed(Telemetry.from_buffer_copy(engine.tap.counters))
    assert [each.position for each in meters.stages] == [0, 4, 5]
    assert meters.now == pytest.approx([6, 0, 9, 0, 2], abs=0.1)
    assert meters.levels[[0, 2, 4]] == pytest.approx([-4, -10, -10], abs=0.1)
    assert peak_db(engine.tap.latest(1).gain) == pytest.approx(-2, abs=0.1)


def test_nan_never_reaches_the_speakers(engine):
    assert call(engine, [0.5, np.nan, np.inf, -0.5])[:, 0].tolist() == [0.5, 0, 0, -0.5]
    assert engine.tap.counters.replaced == 2


def test_nan_at_the_input_does_not_silence_a_filter_for_good():
    dirty, clean = noise(5000), noise(5000)
    dirty[100], clean[100] = np.nan, 0
    heard = [call(engine_for(stages=["peak freq=1k gain=3"]), each) for each in (dirty, clean)]
    assert np.array_equal(*heard)


def test_a_player_that_runs_dry_gives_silence():
    player = RingWriter(1, 4096)
    engine = engine_for([(PLAYER, 0)], 0, player=player.ring)
    engine.restart()
    for ready in (128, 100):
        player.write(np.full((ready, 1), 0.5))
        assert call(engine, np.zeros(128))[:, 0].tolist() == [0.5] * ready + [0] * (128 - ready)
    assert engine.state.player_underruns == 1


@pytest.mark.parametrize("loud", [0, 1])
def test_the_guard_hears_every_channel_and_turns_all_down_alike(loud):
    engine = engine_for([(DEVICE, 0), (DEVICE, 1)], 2, speakers=(0, 1))
    engine.restart()
    heard = call(engine, np.outer(tone(60, 0.1, 12), np.roll([1, 1 / 64], loud)))
    assert -1 < peak_db(heard) < -0.099
    assert np.array_equal(heard[:, 1 - loud], heard[:, loud] / 64)


def test_sockets_are_picked_and_the_rest_are_silent():
    engine = engine_for([(DEVICE, 2), (DEVICE, 2), (SILENCE, 0)], 3, speakers=(4, 1, 0))
    samples = noise(5000, 3).astype(np.float32)
    heard = call(engine, samples)[3000:]
    assert np.array_equal(heard[:, [1, 4]], samples[3000:, [2, 2]])
    assert not heard[:, [0, 2, 3]].any()


def test_the_tap_is_gapless_across_its_wrap(engine):
    position = engine.tap.position
    for seed in range(9):
        samples = noise(50001, seed=seed).astype(np.float32)
        call(engine, samples)
        take = engine.tap.since(position)
        assert np.array_equal(take.input[:, 0], samples)
        assert np.array_equal(take.output, take.input)
        position = take.end
    assert position > engine.tap.size > len(engine.tap.since(0).input)


@pytest.mark.parametrize(("flags", "dropouts"), [(0, 0), (1, 1), (2, 1), (4, 1), (8, 1), (16, 0)])
def test_dropouts_from_flags(engine, flags, dropouts):
    call(engine, np.zeros(128), flags)
    call(engine, np.zeros(128), flags)  # still the same one
    assert engine.tap.counters.dropouts == dropouts


def test_an_overflow_of_a_separate_input_is_a_dropout():
    bridge, block = make_bridge((0,), RATE, RATE, 0.01, one_clock=True), np.zeros(128, np.float32)
    memory, feeds = mmap.mmap(-1, SHARED_BYTES), [(BRIDGE, 0)]
    engine = StreamEngine(
        realize(Chain(), RATE, 1),
        memory,
        feeds=feeds,
        input_channels=0,
        speakers=[0],
        bridge=bridge,
    )
    engine.state.quiet_until = 0
    for flags, dropouts in ((0, 0), (2, 1)):
        library()["capture"](block.ctypes.data, None, len(block), None, flags, bridge.address)
        call(engine, block)
        assert engine.tap.counters.dropouts == dropouts


def test_a_long_first_block_is_no_dropout():
    engine = engine_for()
    engine.state.slack_ns = 1e7
    call(engine, np.zeros(16384))
    assert engine.tap.counters.dropouts == 0


def test_dropouts_from_timing_alone(engine):
    call(engine, np.zeros(128))
    engine.state.slack_ns = 1e7
    time.sleep(0.05)
    call(engine, np.zeros(128))
    assert engine.tap.counters.dropouts == 1
