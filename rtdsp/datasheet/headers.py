"""Writes a filter as a C header, either self-contained or for Arm's CMSIS-DSP."""

import dataclasses
from collections.abc import Iterable
from string import Template

import numpy as np

from rtdsp.arrays import Floats, to_db
from rtdsp.chain.stage import Notify
from rtdsp.datasheet.sheet import Sheet
from rtdsp.errors import StageError

_MOST_CMSIS_SECTIONS = 255
_AUDIBLE_ERROR = 0.01  # as a fraction of the peak gain: about 0.1 dB

_FRAME = """\
/* $title
 * Designed by rtdsp. $usage */
#ifndef ${NAME}_H
#define ${NAME}_H

#include $include

#define ${NAME}_RATE $rate
$body
#endif"""

_C_SECTIONS = """\
#define ${NAME}_SECTIONS $sections

/* b0, b1, b2, a1, a2, for y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]. */
static const double ${name}_sos[${NAME}_SECTIONS][5] = {
$rows
};
"""
_C_TAPS = """\
#define ${NAME}_TAPS $length

static const double ${name}_taps[${NAME}_TAPS] = {
$taps
};
"""
_C_FUNCTIONS = """
typedef struct {
$fields} ${name}_state;

static inline void ${name}_reset(${name}_state *state)
{
    memset(state, 0, sizeof *state);
}

/* Takes one sample and returns one. */
static inline double ${name}_process(${name}_state *state, double x)
{
$steps    return x;
}
"""
_C_RUN_SECTIONS = """\
    for (int k = 0; k < ${NAME}_SECTIONS; k++) {
        const double *c = ${name}_sos[k];
        double *z = state->z[k];
        double y = c[0] * x + z[0];
        z[0] = c[1] * x - c[3] * y + z[1];
        z[1] = c[2] * x - c[4] * y;
        x = y;
    }
"""
_C_RUN_TAPS = """\
    state->newest = (state->newest + ${NAME}_TAPS - 1) % ${NAME}_TAPS;
    state->past[state->newest] = state->past[state->newest + ${NAME}_TAPS] = x;
    x = 0;
    for (int k = 0; k < ${NAME}_TAPS; k++)
        x += ${name}_taps[k] * state->past[state->newest + k];
"""

_CMSIS_SECTIONS = """\
#define ${NAME}_SECTIONS $sections

/* b0, b1, b2, -a1, -a2: CMSIS adds its feedback terms, so their signs are turned. */
static const float32_t ${name}_coeffs[5 * ${NAME}_SECTIONS] = {
$rows
};

/* state holds 2 * ${NAME}_SECTIONS values. Then run arm_biquad_cascade_df2T_f32. */
static inline void ${name}_init(arm_biquad_cascade_df2T_instance_f32 *filter, float32_t *state)
{
    arm_biquad_cascade_df2T_init_f32(filter, ${NAME}_SECTIONS, ${name}_coeffs, state);
}
"""
_CMSIS_TAPS = """\
#define ${NAME}_TAPS $length

/* The last tap comes first, as CMSIS wants. */
static const float32_t ${name}_taps[${NAME}_TAPS] = {
$taps
};

/* state holds ${NAME}_TAPS + block - 1 values. Then run arm_fir_f32. */
static inline void ${name}_fir_init(arm_fir_instance_f32 *filter, float32_t *state, uint32_t block)
{
    arm_fir_init_f32(filter, ${NAME}_TAPS, ${name}_taps, state, block);
}
"""


def plain_c(sheet: Sheet, name: str) -> str:
    taps, sos = sheet.filter.taps, sheet.filter.sos
    tables, fields, steps = "", "", ""
    if len(sos):
        tables += _C_SECTIONS
        fields += "    double z[${NAME}_SECTIONS][2];\n"
        steps += _C_RUN_SECTIONS
    if len(taps) > 1:
        tables += _C_TAPS
        fields += "    double past[2 * ${NAME}_TAPS];\n    int newest;\n"
        steps += _C_RUN_TAPS
    return _header(
        sheet,
        name,
        tables + Template(_C_FUNCTIONS).safe_substitute(fields=fields, steps=steps),
        usage="Give each channel a state of its own, and reset it first.",
        include="<string.h>",
        rows="\n".join(f"    {{{', '.join(map(repr, row))}}}," for row in _five(sos).tolist()),
        taps=_lines(map(repr, taps.tolist()), 3),
    )


def cmsis(sheet: Sheet, name: str, notify: Notify) -> str:
    taps, sos = sheet.filter.taps, sheet.filter.sos
    if len(sos) > _MOST_CMSIS_SECTIONS:
        raise StageError(
            f"CMSIS takes at most {_MOST_CMSIS_SECTIONS} sections, not {len(sos)}; use --export c"
        )
    _check_single_precision(sheet, notify)
    parts = [_CMSIS_SECTIONS] * bool(len(sos)) + [_CMSIS_TAPS] * (len(taps) > 1)
    return _header(
        sheet,
        name,
        "\n".join(parts),
        usage="For CMSIS-DSP" + ("; run both filters, in series." if len(parts) > 1 else "."),
        include='"arm_math.h"',
        rows=_lines(_singles(_five(sos) * [1, 1, 1, -1, -1]), 5),
        taps=_lines(_singles(taps[::-1]), 5),
    )


def _header(sheet: Sheet, name: str, body: str, **values: str) -> str:
    # The title is the user's text, and must neither end the comment nor open another.
    title = sheet.title.replace("*/", "* /").replace("/*", "/ *")
    return Template(_FRAME.replace("$body", body)).substitute(
        values,
        title=title,
        name=name,
        NAME=name.upper(),
        rate=f"{sheet.filter.rate:.12g}",
        sections=len(sheet.filter.sos),
        length=len(sheet.filter.taps),
    )


def _five(sos: Floats) -> Floats:
    return np.delete(sos, 3, axis=1) + 0.0


def _singles(values: Floats) -> list[str]:
    return [f"{value + 0.0:.8e}f" for value in values.astype(np.float32).ravel().tolist()]


def _lines(texts: Iterable[str], per_line: int) -> str:
    items = list(texts)
    starts = range(0, len(items), per_line)
    return "\n".join(f"    {', '.join(items[at : at + per_line])}," for at in starts)


def _check_single_precision(sheet: Sheet, notify: Notify) -> None:
    exact = sheet.filter
    rounded = dataclasses.replace(exact, sos=exact.sos.astype(np.float32).astype(np.float64))
    remedy = "use --export c, which is double precision, or a lower rate"
    if not rounded.stable:
        raise StageError(f"in CMSIS's single precision this filter is unstable; {remedy}")
    angles = exact.probe().angles
    wanted, got = exact.magnitude(angles), rounded.magnitude(angles)
    worst = np.abs(got - wanted).argmax()
    if abs(got[worst] - wanted[worst]) > _AUDIBLE_ERROR * wanted.max():
        db, hz = to_db(got[worst]) - to_db(wanted[worst]), angles[worst] / (2 * np.pi) * exact.rate
        notify(f"single precision moves the response by {db:+.2f} dB at {hz:.4g} Hz; {remedy}")
