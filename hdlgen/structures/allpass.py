"""All-pass structures that take any order in a single section."""

from itertools import pairwise

from hdlgen.filters.polynomials import reflection_coefficients
from hdlgen.filters.transfer import Transfer
from hdlgen.graph.equations import tap
from hdlgen.structures.section import Section, Structure


def direct(transfer: Transfer) -> Structure:
    """Builds the direct form with N multipliers: y = x[N] + sum of a_k (x[N-k] - y[k])."""
    order = transfer.order
    taps = range(1, order + 1)
    products = " + ".join(f"a{k}*({tap('x', order - k)} - y[{k}])" for k in taps)
    return [
        Section("direct", f"y = x[{order}] + {products}", {f"a{k}": transfer.a[k] for k in taps})
    ]


def transposed_direct(transfer: Transfer) -> Structure:
    """Builds the transpose of `direct`. It has as many adders, and each delay follows one.

    All the products p are of one signal u, so they can share partial sums. The chain f feeds them
    back, and the chain g takes them to the output.
    """
    taps = [k for k, value in enumerate(transfer.a) if k and value]
    f = {k: f"f{k}" for k in taps} | {taps[-1]: f"p{taps[-1]}"}
    g = {0: "u"} | {k: f"g{k}" for k in taps} | {transfer.order: "y"}
    equations = [f"u = x - {tap(f[taps[0]], taps[0])}", *(f"p{k} = a{k}*u" for k in taps)]
    equations += [f"{f[k]} = p{k} + {tap(f[far], far - k)}" for k, far in pairwise(taps)]
    equations += [f"{g[k]} = {tap(g[near], k - near)} + p{k}" for near, k in pairwise([0, *taps])]
    if left_over := transfer.order - taps[-1]:
        equations.append(f"y = {tap(g[taps[-1]], left_over)}")
    coefficients = {f"a{k}": transfer.a[k] for k in taps}
    return [Section("transposed direct", "; ".join(equations), coefficients)]


def lattice(transfer: Transfer) -> Structure:
    """Builds gray and Markel's one-multiplier lattice, on the reflection coefficients.

    Cell m passes f_m down to f_(m-1) and returns g_m. Its two forms scale the signal below by
    1 + k or by 1 - k; taking the one that keeps the running power nearer 1 saves bits.
    """
    reflections = reflection_coefficients(transfer.a)
    assert reflections is not None, "only a stable filter has a lattice"
    order = transfer.order
    f = {m: f"f{m}" for m in range(order)} | {order: "x"}
    g = {0: f[0]} | {m: f"g{m}" for m in range(1, order)} | {order: "y"}
    equations = []
    power = 1.0
    for m in range(order, 0, -1):
        k = float(reflections[m - 1])
        below = f"{g[m - 1]}[1]"
        if (k >= 0) == (power <= 1):
            inner, down = "-", "+"
            power *= (1 + k) / (1 - k)
        else:
            inner, down = "+", "-"
            power *= (1 - k) / (1 + k)
        equations += [
            f"p{m} = k{m}*({f[m]} {inner} {below})",
            f"{f[m - 1]} = {f[m]} {down} p{m}",
            f"{g[m]} = {below} + p{m}",
        ]
    coefficients = {f"k{m}": k for m, k in enumerate(reflections, start=1)}
    return [Section("lattice", "; ".join(equations), coefficients)]
