"""What `engine/native/llvmlite_internals.py` relies on, and our freedom from typed pointers."""

import ast

import llvmlite.binding as llvm
import pytest
from llvmlite import ir

from rtdsp.engine.native.llvmlite_internals import call_address, untyped
from tests.support import ROOT

WORD = ir.IntType(64)


@pytest.fixture
def builder():
    function = ir.Function(ir.Module(), ir.FunctionType(WORD, [WORD]), "trial")
    return ir.IRBuilder(function.append_basic_block())


def verified(builder, result):
    builder.ret(result)
    module = llvm.parse_assembly(str(builder.module))
    module.verify()
    return str(module)


def test_the_type_of_an_instruction_can_still_be_set(builder):
    address = untyped(builder, builder.alloca(WORD), WORD(0), WORD)
    builder.store(ir.DoubleType()(1), address)
    assert "store double 1" in verified(builder, builder.load(address, typ=WORD))


def test_a_callee_still_needs_only_function_type_and_get_reference(builder):
    result = call_address(builder, builder.function.args[0], WORD, [WORD(7)])
    assert "call i64 %" in verified(builder, result)


def test_we_never_make_a_typed_pointer_or_ask_one_for_its_pointee():
    needed = {"gep": "source_etype", "load": "typ", "load_atomic": "typ"}
    found = []
    for path in (ROOT / "rtdsp/engine").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            typed = getattr(node, "attr", "") in ("as_pointer", "pointee")
            if isinstance(node, ast.Call) and (name := getattr(node.func, "attr", "")):
                typed |= name == "PointerType" and bool(node.args)
                typed |= name in needed and needed[name] not in [k.arg for k in node.keywords]
            found += [f"{path.name}:{node.lineno}"] if typed else []
    assert found == []
