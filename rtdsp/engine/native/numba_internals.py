"""All that we use of Numba beyond its documented interface. Only the compiler imports this.

`tests/dependencies/test_numba.py` checks each name against the installed release.
"""

import llvmlite.binding as llvm
import numba
from numba.core.typing.templates import AttributeTemplate as AttributeTemplate

# Without its runtime, Numba refuses to compile anything that allocates.
NO_RUNTIME = {"_nrt": False}
# A helper is called only from compiled code, and its wrappers would take time to compile.
NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def skip_assembling() -> None:
    """Stops Numba from making machine code of every helper, which we never run in this process.

    That saves a third of the time. If a release breaks this, the compiler runs again with --plain.
    """
    numba.njit("void()")(lambda: None)  # This starts Numba's runtime, which does have to run.
    llvm.ExecutionEngine.add_module = lambda *_: None
    numba.core.codegen.JITCPUCodegen.set_env = lambda *_: None
