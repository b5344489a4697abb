import pytest

from rtdsp.chain.chain import Chain
from rtdsp.chain.sliders import Sliders, find_sliders, read_sliders, with_exact, with_gains
from rtdsp.design.eq.bank import CENTERS
from rtdsp.errors import StageError

SEVEN = "gains=1,2,3,4,5,6,7"
TEN = "gains=1,2,3,4,5,6,7,8,9,10"


@pytest.mark.parametrize(
    ("before", "count", "exact", "after"),
    [
        ([], 7, False, [f"bank {SEVEN}"]),
        (["gain"], 10, True, ["gain", f"graphic {TEN}"]),
        (["bank enabled=false", "gain"], 7, False, [f"bank {SEVEN}", "gain"]),
        (["bank linear_gains=1,1,1,1,1,1,1 channels=L"], 10, True, [f"graphic {TEN} channels=L"]),
        ([f"graphic {TEN}"], 7, False, [f"graphic {SEVEN}"]),
        (["bank centers=50,500"], 2, True, ["graphic gains=1,2 centers=50,500"]),
        (["graphic gains=0,0 centers=50,500"], 10, False, [f"graphic {TEN}"]),
    ],
)
def test_setting_gains(before, count, exact, after):
    assert with_gains(Chain.parse(*before), range(1, count + 1), exact) == Chain.parse(*after)


def test_a_wrong_count_says_what_would_work():
    with pytest.raises(StageError, match=r"10 gains cannot set 7 sliders.*--exact"):
        with_gains(Chain(), [0] * 10)
    with pytest.raises(StageError, match="use 7, 10, 15 or 31"):
        with_gains(Chain(), [0] * 8, exact=True)


def test_reading():
    assert find_sliders(Chain.parse("gain")) is None
    assert find_sliders(Chain.parse("gain", f"graphic {TEN}")) == 1
    assert read_sliders(Chain()) == Sliders(CENTERS, (0,) * 7, exact=False)
    linear = read_sliders(Chain.parse("bank linear_gains=9,-1,-3,99 centers=1,2,3,4"))
    assert linear.gains == pytest.approx((20, -24, -24, 24))


@pytest.mark.parametrize(
    "stage", [f"bank {SEVEN} channels=R enabled=false", "bank gains=3 centers=9"]
)
def test_switching_there_and_back(stage):
    chain = Chain.parse(stage)
    exact = with_exact(chain, True)
    assert read_sliders(exact).exact
    assert with_exact(exact, False) == chain


def test_close_bands_do_not_pile_up_as_a_bank():
    bank = with_exact(with_gains(Chain(), [0] * 16 + [6, 6, 6] + [0] * 12, exact=True), False)
    assert 2 <= abs(bank.response(1000)) < 2.5
