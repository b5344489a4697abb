"""All that we use of llvmlite beyond its documented interface. Only the compiler imports this.

llvmlite is going to remove typed pointers, so we make none, and never ask one for its pointee. But
Numba still hands us typed ones, and llvmlite has no documented way to do these two things without.
`tests/dependencies/test_llvmlite.py` checks both against the installed release.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import ir


def untyped(builder: Any, pointer: Any, index: Any, element: Any) -> Any:
    """The address of `pointer[index]` as an opaque pointer, to which any type can be stored."""
    address = builder.gep(pointer, [index], source_etype=element)
    # `bitcast` would do nothing, since to llvmlite an opaque pointer equals every other pointer.
    address.type = ir.PointerType()
    return address


def call_address(builder: Any, address: Any, result: Any, values: list[Any]) -> Any:
    """Calls the function at an integer `address`."""
    pointer = builder.inttoptr(address, ir.PointerType())
    signature = ir.FunctionType(result, [value.type for value in values])
    callee = SimpleNamespace(function_type=signature, get_reference=pointer.get_reference)
    return builder.call(callee, values)
