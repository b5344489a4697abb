"""Finds one gain for a whole batch.

The gain depends only on the inputs and the options, so a resumed batch finds the same one.
"""

import dataclasses
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future

from rtdsp.arrays import from_db
from rtdsp.files.batch.dispatch import dispatch
from rtdsp.files.batch.task import Task
from rtdsp.files.job.levelling import GainSearch, Levelling
from rtdsp.files.job.output_meter import Levels
from rtdsp.files.process import Progress
from rtdsp.files.settings import FileSettings
from rtdsp.text import counted


class Album:
    """Levels tracks together. One that cannot be read is passed to `failed`, and is left out."""

    def __init__(
        self,
        tracks: Mapping[int, Task],
        sizes: Mapping[int, int],
        executor: Executor,
        failed: Callable[[int, Exception], None],
        progress: Progress,
    ) -> None:
        self._tracks, self._sizes, self._executor = dict(tracks), sizes, executor
        self._failed, self._progress = failed, progress
        self._true_peaks: dict[int, float] = {}
        self._rounds = 0

    def level(self, settings: FileSettings) -> dict[int, Levelling]:
        """Returns each track's gain. Raises `AudioFileError` if the loudness is out of reach."""
        measured = self._survey({})
        search = GainSearch(settings, measured)
        while self._tracks:
            tried = {
                index: Levelling(settings.ceiling_db, self._true_peaks[index], search.gain_db)
                for index in self._tracks
            }
            is_limited = measured.true_peak * from_db(search.gain_db) > from_db(settings.ceiling_db)
            lufs = self._survey(tried).lufs
            if self._tracks and search.settles(lufs, limited=is_limited):
                notice = f"an album gain of {search.gain_db:+.2f} dB"
                if lufs is not None:
                    notice += f" brings {counted(len(self._tracks), 'file')} to {lufs:.1f} LUFS"
                return {
                    i: dataclasses.replace(tried[i], notices=(notice,), warnings=search.warnings)
                    for i in self._tracks
                }
        return {}

    def _survey(self, tried: Mapping[int, Levelling]) -> Levels:
        """Measures all tracks together, as `tried` would write them, or else before any gain."""
        together = Levels()

        def collect(index: int, future: Future[Levels]) -> None:
            try:
                levels = future.result()
            except Exception as error:
                del self._tracks[index]
                self._failed(index, error)
            else:
                together.include(levels)
                self._true_peaks.setdefault(index, levels.true_peak)

        # The number of rounds is not known, so each takes half of the progress that is left.
        left, self._rounds = 0.5**self._rounds, self._rounds + 1
        dispatch(
            self._executor,
            {index: self._sizes[index] for index in self._tracks},
            lambda i: dataclasses.replace(self._tracks[i], levelling=tried.get(i)).measure,
            collect,
            lambda share: self._progress(1 - left + left * share / 2),
        )
        return together
