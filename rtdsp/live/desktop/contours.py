"""`contour follow=true`: the correction for the level that the volume keys have set."""

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.contour import Contour
from rtdsp.design.eq.contour import LOUDEST_PHON, QUIETEST_PHON


def follows_volume(chain: Chain) -> bool:
    return any(isinstance(stage, Contour) and stage.follow and stage.enabled for stage in chain)


def at_volume(chain: Chain, db: float) -> Chain:
    def moved(stage: Stage) -> Stage:
        if not (isinstance(stage, Contour) and stage.follow):
            return stage
        # Held within the contours here, or every key press past them would bring a notice.
        low, high = QUIETEST_PHON - stage.reference, min(LOUDEST_PHON - stage.reference, 24)
        return stage.replace(volume=min(max(stage.volume + db, low), high))

    return chain.with_stages(map(moved, chain)) if db else chain
