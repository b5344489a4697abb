"""Vectors of doubles, of any width, which LLVM maps onto the processor's own.

LLVM does not vectorize a recursion by itself, so the filters say what goes in which lane.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from rtdsp.engine.kernels.jit import call, emits, primitive
from rtdsp.engine.native.llvmlite_internals import untyped

Vector: TypeAlias = Any


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        self.llvm = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"vector{width}")


register_model(_Vector)(lambda manager, vector: models.PrimitiveModel(manager, vector, vector.llvm))


def _define_operator(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda _: lambda a, b: a if isinstance(a, _Vector) and a == b else None)
    lower_builtin(symbol, _Vector, _Vector)(
        lambda context, builder, signature, values: getattr(builder, instruction)(*values)
    )


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


def _pick(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """The given lanes of `first` and `second` laid end to end."""
    chosen = list(lanes)
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
    return builder.shuffle_vector(first, second, mask)


def _repeat(builder: Any, vector: Any, width: int) -> Any:
    return _pick(builder, vector, vector, (lane % vector.type.count for lane in range(width)))


def _splat(builder: Any, value: Any, width: int) -> Any:
    single = builder.insert_element(_Vector(1).llvm(None), value, ir.IntType(32)(0))
    return _repeat(builder, single, width)


def _math(builder: Any, name: str, *values: Any) -> Any:
    return call(builder, f"llvm.{name}.v{values[0].type.count}f64", values[0].type, *values)


def _load(builder: Any, pointer: Any, offset: Any, vector: Any) -> Any:
    return builder.load(untyped(builder, pointer, offset, vector.element), align=8, typ=vector)


@primitive
def load(context: Any, pointer: Any, offset: Any, width: Any) -> Any:
    result = _Vector(width.literal_value)
    return emits(
        result,
        (pointer, types.int64, width),
        lambda b, pointer, offset, _: _load(b, pointer, offset, result.llvm),
    )


@primitive
def store(context: Any, pointer: Any, offset: Any, vector: Any) -> Any:
    def code(builder: Any, pointer: Any, offset: Any, value: Any) -> None:
        builder.store(value, untyped(builder, pointer, offset, ir.DoubleType()), align=8)

    return emits(types.none, (pointer, types.int64, vector), code)


@primitive
def splat(context: Any, value: Any, width: Any) -> Any:
    """`value` in every lane."""
    count = width.literal_value
    return emits(_Vector(count), (types.float64, width), lambda b, v, _: _splat(b, v, count))


@primitive
def repeat(context: Any, vector: Any, width: Any) -> Any:
    """`vector` over and over, or its first lanes if `width` is smaller."""
    count = width.literal_value
    return emits(_Vector(count), (vector, width), lambda b, value, _: _repeat(b, value, count))


@primitive
def spread(context: Any, vector: Any, start: Any, group: Any) -> Any:
    """The `group` lanes of `vector` from `start` on, over and over."""
    lanes = [start.literal_value + lane % group.literal_value for lane in range(vector.width)]
    return emits(vector, (vector, start, group), lambda b, value, *_: _pick(b, value, value, lanes))


@primitive
def shift_in(context: Any, vector: Any, entering: Any) -> Any:
    """Drops the first lanes of `vector`, to make room for `entering` at its end."""

    def code(builder: Any, value: Any, new: Any) -> Any:
        lanes = range(entering.width, entering.width + vector.width)
        return _pick(builder, value, _repeat(builder, new, vector.width), lanes)

    return emits(vector, (vector, entering), code)


def _shuffle(lanes: Callable[[int], Iterable[int]]) -> Callable[..., Any]:
    def define(context: Any, a: Any, b: Any) -> Any:
        return emits(a, (a, b), lambda builder, x, y: _pick(builder, x, y, lanes(a.width)))

    return primitive(define)


# The first two interleave the lower or upper halves, as a0 b0 a1 b1 ... The other two undo that.
zip_low = _shuffle(lambda n: (i // 2 + n * (i % 2) for i in range(n)))
zip_high = _shuffle(lambda n: ((i + n) // 2 + n * (i % 2) for i in range(n)))
evens = _shuffle(lambda n: range(0, 2 * n, 2))
odds = _shuffle(lambda n: range(1, 2 * n, 2))


@primitive
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """c + a·b, in one rounding where the processor can."""
    return emits(a, (a, b, c), lambda builder, *values: _math(builder, "fmuladd", *values))


@primitive
def fms(context: Any, a: Any, b: Any, c: Any) -> Any:
    """c − a·b."""
    return emits(a, (a, b, c), lambda bd, a, b, c: _math(bd, "fmuladd", bd.fneg(a), b, c))


@primitive
def polynomial(context: Any, coefficients: Any, x: Any) -> Any:
    """Evaluates a polynomial, whose `coefficients` are a tuple in rising powers.

    Estrin's scheme adds terms in pairs, so the result is ready sooner than by Horner's.
    """

    def code(builder: Any, numbers: Any, x: Any) -> Any:
        places = range(len(coefficients))
        terms = [_splat(builder, builder.extract_value(numbers, n), x.type.count) for n in places]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[-1:] if len(terms) % 2 else []
            terms = [_math(builder, "fmuladd", high, x, low) for low, high in pairs] + odd_one
            x = builder.fmul(x, x)
        return terms[0]

    return emits(x, (coefficients, x), code)


@primitive
def square_root(context: Any, vector: Any) -> Any:
    return emits(vector, (vector,), lambda builder, value: _math(builder, "sqrt", value))


@primitive
def magnitude(context: Any, vector: Any) -> Any:
    return emits(vector, (vector,), lambda builder, value: _math(builder, "fabs", value))


def _choice(comparison: str) -> Callable[..., Any]:
    # Unlike LLVM's own maximum, this is one instruction, as it makes no promise about NaN.
    def code(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)

    return primitive(lambda context, a, b: emits(a, (a, b), code))


maximum, minimum = _choice(">"), _choice("<")


def _on_bits(change: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """A primitive from `change(builder, vector, integer_type)`, whose bits are read as doubles."""

    def define(context: Any, vector: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), vector.width)
        return emits(vector, (vector,), lambda b, v: b.bitcast(change(b, v, words), v.type))

    return primitive(define)


_FRACTION_BITS, _BIAS = 52, 1023


def _exponent(builder: Any, value: Any, words: Any) -> Any:
    biased = builder.lshr(builder.bitcast(value, words), words(_FRACTION_BITS))
    narrow = ir.VectorType(ir.IntType(32), words.count)
    return builder.sitofp(builder.trunc(builder.sub(biased, words(_BIAS)), narrow), value.type)


def _mantissa(builder: Any, value: Any, words: Any) -> Any:
    fraction = builder.and_(builder.bitcast(value, words), words((1 << _FRACTION_BITS) - 1))
    return builder.or_(fraction, words(_BIAS << _FRACTION_BITS))


def _power_of_two(builder: Any, value: Any, words: Any) -> Any:
    whole = builder.sext(builder.fptosi(value, ir.VectorType(ir.IntType(32), words.count)), words)
    return builder.shl(builder.add(whole, words(_BIAS)), words(_FRACTION_BITS))


# A positive x is mantissa(x)·power_of_two(exponent(x)), with the mantissa from 1 up to 2.
exponent, mantissa, power_of_two = map(_on_bits, (_exponent, _mantissa, _power_of_two))


@primitive
def add_pairs(context: Any, a: Any, b: Any, group: Any) -> Any:
    """Lays `a` and `b` end to end, cuts them into groups of lanes, and adds each pair of groups."""
    size = group.literal_value
    firsts = [lane for lane in range(2 * a.width) if lane // size % 2 == 0]

    def code(builder: Any, a: Any, b: Any, _: Any) -> Any:
        seconds = (lane + size for lane in firsts)
        return builder.fadd(_pick(builder, a, b, firsts), _pick(builder, a, b, seconds))

    return emits(a, (a, b, group), code)


@primitive
def fold_products(context: Any, a: Any, b: Any, width: Any) -> Any:
    """Multiplies, and adds the products up in pieces that are `width` wide."""
    size = width.literal_value

    def code(builder: Any, a: Any, b: Any, _: Any) -> Any:
        starts = range(0, a.type.count, size)
        first, *rest = ([_pick(builder, v, v, range(s, s + size)) for v in (a, b)] for s in starts)
        total = builder.fmul(*first)
        for pair in rest:
            total = _math(builder, "fmuladd", *pair, total)
        return total

    return emits(_Vector(size), (a, b, width), code)


@primitive
def weigh_rows(context: Any, rows: Any, weights: Any, group: Any, a: Any, b: Any) -> Any:
    """a + b + all but the last of `rows`, each times the next `group` numbers at `weights`."""
    size, piece = a.width, _Vector(group.literal_value).llvm

    def code(builder: Any, matrix: Any, pointer: Any, _: Any, *starts: Any) -> Any:
        sums = list(starts)  # One long sum would keep the processor waiting, so there are two.
        for at in range(rows.width // size - 1):
            row = _pick(builder, matrix, matrix, range(at * size, (at + 1) * size))
            offset = ir.IntType(64)(at * piece.count)
            weight = _repeat(builder, _load(builder, pointer, offset, piece), size)
            sums[at % 2] = _math(builder, "fmuladd", weight, row, sums[at % 2])
        return builder.fadd(*sums)

    return emits(a, (rows, weights, group, a, b), code)


@primitive
def fold(context: Any, vector: Any, width: Any) -> Any:
    """Adds the vector's halves together until it is `width` wide."""

    def code(builder: Any, value: Any, _: Any) -> Any:
        while (half := value.type.count // 2) >= width.literal_value:
            halves = (_pick(builder, value, value, range(s, s + half)) for s in (0, half))
            value = builder.fadd(*halves)
        return value

    return emits(_Vector(width.literal_value), (vector, width), code)


@primitive
def first_lane(context: Any, vector: Any) -> Any:
    return emits(types.float64, (vector,), lambda b, v: b.extract_element(v, ir.IntType(32)(0)))


@primitive
def largest(context: Any, vector: Any) -> Any:
    """The greatest magnitude of any lane."""

    def code(builder: Any, value: Any) -> Any:
        name = f"llvm.vector.reduce.fmax.v{vector.width}f64"
        return call(builder, name, ir.DoubleType(), _math(builder, "fabs", value))

    return emits(types.float64, (vector,), code)


@primitive
def where_within(context: Any, position: Any, end: Any, inside: Any, outside: Any) -> Any:
    """`inside` in the lanes where 0 ≤ position < end, and `outside` in the rest."""

    def code(builder: Any, position: Any, end: Any, inside: Any, outside: Any) -> Any:
        begun = builder.fcmp_ordered(">=", position, position.type(None))
        within = builder.and_(begun, builder.fcmp_ordered("<", position, end))
        return builder.select(within, inside, outside)

    return emits(inside, (position, end, inside, outside), code)


@primitive
def countdown(context: Any, width: Any, group: Any) -> Any:
    """..., 2, 1, 0, each number filling `group` lanes."""
    result = _Vector(width.literal_value)
    numbers = [float(lane // group.literal_value) for lane in reversed(range(result.width))]
    return emits(result, (width, group), lambda *_: result.llvm(numbers))
