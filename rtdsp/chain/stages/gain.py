from rtdsp.arrays import Floats, from_db
from rtdsp.chain.kinds import SWITCH, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.design.core.sections import section, stack


class Gain(SectionStage):
    """A change of level, or of polarity."""

    type = "gain"
    example = "db=-3"

    db: float = key(Number(-200, 120, "dB"), "the change of level", default=0.0)
    invert: bool = key(SWITCH, "flips the polarity", default=False)

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return stack([section([-from_db(self.db) if self.invert else from_db(self.db)], [1])])
