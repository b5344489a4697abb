"""The chain of a command that would be pointless on an empty one."""

import dataclasses

from rtdsp.cli.common.chain_options import ChainRequest

_GAINS = (6.0, 3.0, -3.0, -2.0, 1.5, 4.0, 6.0)


def or_example(request: ChainRequest) -> ChainRequest:
    if request.preset or request.gains or request.filters:
        return request
    return dataclasses.replace(request, gains=_GAINS)
