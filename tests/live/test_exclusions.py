from unittest import mock

import pytest

from rtdsp.live.events import Events
from rtdsp.live.exclusions import Exclusions

STORED = '{"version": 1, "excluded": {"Game": true, "Music": false}}'


def restored(path, text):
    path.write_text(text)
    router, events = mock.Mock(programs=[]), Events()
    exclusions = Exclusions(router, events)
    exclusions.restore()
    return exclusions, router, [event.message for event in events.take()]


def test_version_1_opens(private_config):
    _, router, said = restored(private_config / "programs.json", STORED)
    router.exclude.assert_called_once_with({"Game": True, "Music": False})
    assert said == []


@pytest.mark.parametrize(
    ("old", "new", "cause"), [("1", "2", "newer rtdsp"), ("true", '"no"', "only true and false")]
)
def test_what_cannot_be_read_is_not_written_over(private_config, old, new, cause):
    path, text = private_config / "programs.json", STORED.replace(old, new)
    exclusions, router, (said,) = restored(path, text)
    assert cause in said
    router.exclude.assert_not_called()
    assert "lasts only until rtdsp ends" in exclusions.set("Call", True)[0]
    assert path.read_text() == text
