import numpy as np
import pytest

from rtdsp import Chain, Contour, Processor
from rtdsp.design.eq.contour import _HZ, sound_pressure
from tests.support import RATE, level_db, tone


def test_the_formula_gives_the_standards_levels():
    for phon in (20, 50, 90):
        assert sound_pressure(phon)[_HZ == 1000] == pytest.approx(phon, abs=0.01)
    boost = sound_pressure(60) - sound_pressure(80) + 20
    assert boost[np.isin(_HZ, (20, 100, 12500))] == pytest.approx([10.51, 6.04, 2.97], abs=0.01)


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000, 192_000])
def test_every_level_is_met_within_half_a_db(rate):
    heard = 0.46 * rate > _HZ
    for reference in (40, 65, 90):
        for phon in range(20, min(reference + 24, 91), 10):
            chain = Chain([Contour(volume=phon - reference, reference=reference)])
            got = 20 * np.log10(np.abs(chain.response(_HZ[heard], rate)))
            wanted = sound_pressure(phon) - sound_pressure(reference) + reference - phon
            assert got == pytest.approx(wanted[heard], abs=0.5)


@pytest.mark.parametrize(
    ("keys", "db"), [("volume=-20", 6), ("volume=-20 attenuate=true", -14), ("volume=0", 0)]
)
def test_what_it_does_to_a_low_tone(keys, db):
    heard = Processor(Chain.parse(f"contour {keys}"), RATE, 1).process(tone(100))
    assert level_db(heard[RATE // 2 :], 100) + 24 == pytest.approx(db, abs=0.1)


def test_past_the_quietest_contour_it_boosts_no_further():
    quietest, beyond = (Chain([Contour(volume=db)]) for db in (-60, -100))
    assert beyond.response(50) == quietest.response(50)
    assert "end at 20 phon" in Processor(beyond).notices[0]
