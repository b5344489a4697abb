"""The private names of Numba that `engine/native/numba_internals.py` relies on."""

import inspect
import re

import llvmlite.binding as llvm
import numba
import pytest

from tests.support import ROOT


def test_attribute_template_still_falls_back_on_generic_resolve():
    from numba.core.typing.templates import AttributeTemplate

    class Fields(AttributeTemplate):
        def generic_resolve(self, value, name):
            return value, name

    assert Fields(None).resolve("structure", "field") == ("structure", "field")


def test_the_option_nrt_still_forbids_allocation():
    from rtdsp.engine.native.numba_internals import NO_RUNTIME

    with pytest.raises(Exception, match="NRT required but not enabled"):
        numba.njit("int64(int64)", **NO_RUNTIME)(lambda n: len([n] * n))


@pytest.mark.parametrize("wrapper", ["cpython", "cfunc"])
def test_the_options_no_wrapper_still_leave_it_out(wrapper):
    from rtdsp.engine.native.numba_internals import NO_WRAPPERS

    def has_wrapper(**options):
        (code,) = numba.njit("void()", **options)(lambda: None).inspect_llvm().values()
        return bool(re.search(rf"^define .*{wrapper}", code, re.M))

    assert has_wrapper() and not has_wrapper(**NO_WRAPPERS)


def test_set_env_and_add_module_are_still_how_numba_assembles():
    from numba.core import codegen

    assert callable(codegen.JITCPUCodegen.set_env) and callable(llvm.ExecutionEngine.add_module)
    assert "_ee.add_module(" in inspect.getsource(codegen.JitEngine)


def test_no_other_module_reaches_into_numba():
    private = re.compile(r"numba\.(?:core|cpython|np|misc|_)|\"_nrt\"|no_c\w+_wrapper")
    sources = (ROOT / "rtdsp").rglob("*.py")
    users = [path.name for path in sources if private.search(path.read_text("utf-8"))]
    assert users == ["numba_internals.py"]
