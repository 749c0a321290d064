"""From the unknowns to the objective and the constraint rows."""

import math
from typing import Any

from llvmlite import ir
from numba import types, uint32
from numba.core import cgutils
from numba.extending import intrinsic

from ....spec.arrays import Array
from .jit import step
from .program import (
    AMPLITUDE,
    BEAM,
    CHANNEL,
    EQUALITY,
    FIRST,
    INPUTS,
    LANES,
    LAST,
    LENGTH,
    MATRIX,
    MINIMUM,
    OUTPUTS,
    QUADRATIC,
    SIGNAL,
    SOURCE,
    TARGET,
    TOTAL,
    Program,
)

TINY = 1e-300


@intrinsic  # type: ignore[untyped-decorator]
def _lanes(_: Any, matrix: Any, start: Any, v: Any, source: Any, count: Any, target: Any) -> Any:
    """v[target + l] = sum_k v[source + k] matrix[start + k LANES + l] + the bias row.

    Written with vector types, because LLVM does not vectorise loops as short as these.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, start, _, source, count, target = values
        vector = ir.VectorType(ir.DoubleType(), LANES)
        rows, work = (
            context.make_array(signature.args[k])(context, builder, values[k]).data for k in (0, 2)
        )
        rows = builder.bitcast(builder.gep(rows, [start]), vector.as_pointer())
        inputs = builder.gep(work, [source])
        # The real and the imaginary inputs have a sum each, so that neither waits for the other.
        bias = builder.load(builder.gep(rows, [count]), align=8)
        sums = [cgutils.alloca_once_value(builder, each) for each in (bias, vector(None))]
        first, every = ir.Constant(ir.IntType(32), 0), ir.VectorType(ir.IntType(32), LANES)(None)
        whole = count.type
        with cgutils.for_range_slice(builder, whole(0), count, whole(2)) as (pair, _):
            for part, total in enumerate(sums):
                k = builder.add(pair, whole(part))
                x = builder.insert_element(
                    vector(None), builder.load(builder.gep(inputs, [k])), first
                )
                row = builder.load(builder.gep(rows, [k]), align=8)
                product = builder.fmul(
                    builder.shuffle_vector(x, x, every), row, flags=("contract",)
                )
                builder.store(
                    builder.fadd(builder.load(total), product, flags=("contract",)), total
                )
        output = builder.bitcast(builder.gep(work, [target]), vector.as_pointer())
        builder.store(builder.fadd(*map(builder.load, sums)), output, align=8)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, v, types.intp, types.intp, types.intp), generate


@step
def load(g: Program, z: Array) -> None:
    for k in range(g.size):
        g.v[k] = z[k]


@step
def squares(g: Program, v: Array, start: int, stop: int) -> float:
    """sum_k weight[k] |v[entries[k]]|^2."""
    total = 0.0
    for k in range(uint32(start), uint32(stop)):
        i = g.entries[k]
        total += g.weight[k] * (v[i] * v[i] + v[i + 1] * v[i + 1])
    return total


@step
def apply_maps(g: Program) -> None:
    v = g.v
    for m in range(len(g.maps)):
        start, inputs = g.maps[m, MATRIX], g.maps[m, INPUTS]
        for lane in range(0, g.maps[m, OUTPUTS], LANES):
            _lanes(
                g.matrix,
                start + lane * (inputs + 1),
                v,
                g.maps[m, SOURCE],
                inputs,
                g.maps[m, TARGET] + lane,
            )


@step
def propagate(g: Program) -> None:
    """Fill `parts` from the unknowns in `v`."""
    v = g.v
    apply_maps(g)
    for m in range(len(g.products)):
        real = imaginary = 0.0
        for k in range(g.products[m, LENGTH]):
            h, w = g.products[m, CHANNEL] + 2 * k, g.products[m, SIGNAL] + 2 * k
            real += v[h] * v[w] + v[h + 1] * v[w + 1]
            imaginary += v[h] * v[w + 1] - v[h + 1] * v[w]
        v[g.products[m, AMPLITUDE]], v[g.products[m, AMPLITUDE] + 1] = real, imaginary
    for s in range(len(g.segments)):
        g.parts[s] = squares(g, v, g.segments[s, FIRST], g.segments[s, LAST])
    for b in range(len(g.p)):
        g.p[b] = 1.0


@step
def totals(g: Program) -> None:
    """Fill `q` from `parts`, each beam's power multiplied by its factor in `p`."""
    for k in range(len(g.q)):
        g.q[k] = g.constant[k]
    for s in range(len(g.segments)):
        g.q[g.segments[s, TOTAL]] += g.parts[s] * g.p[g.segments[s, BEAM]]


@step
def objective(g: Program) -> float:
    """The objective in SI units, negated if it is maximised."""
    q = g.q
    if g.kind == QUADRATIC:
        return float(g.sign * (q[0] - q[1]))
    value = math.inf if g.kind == MINIMUM else 0.0
    for e in range(g.objective_rows):
        ratio = q[2 * e] / q[2 * e + 1]
        value = min(value, ratio) if g.kind == MINIMUM else value + g.factors[e] * math.log1p(ratio)
    return -value


@step
def excess(g: Program, e: int) -> float:
    """How far row e is from being met, relative to its smaller side."""
    left, right = g.q[2 * e], g.q[2 * e + 1]
    difference = (left - right) / (min(left, right) + 1e-100 * max(left, right) + TINY)
    return float(abs(difference) if g.roles[e, EQUALITY] else difference)
