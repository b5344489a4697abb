"""A real-time audio equalizer and filter host.

The names here are the public interface; every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtdsp._api import *  # noqa: F403
    from rtdsp.chain.stages import *  # noqa: F403
else:
    # The command line imports this package too, and `--help` should not wait for NumPy.
    def __getattr__(name):
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("rtdsp")
        api = importlib.import_module("rtdsp._api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
        raise AttributeError(f"module 'rtdsp' has no attribute {name!r}")

    def __dir__():
        return __getattr__("__all__")
