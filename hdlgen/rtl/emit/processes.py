"""Gathers the updates of single registers into clocked processes."""

from collections.abc import Hashable, Iterable, Sequence

from hdlgen.rtl.emit.tree import Body, Branch


def chain_of(branches: Sequence[Branch]) -> tuple[Branch, ...]:
    """An `else` that holds only an `if` becomes `else if`."""
    *others, last = branches
    if last.condition is None and not last.body.assignments and len(last.body.chains) == 1:
        return (*others, *last.body.chains[0])
    return tuple(branches)


def gathered(updates: Iterable[Body]) -> tuple[Body, ...]:
    """Registers that are updated under the same conditions share a process."""
    groups: dict[Hashable, list[Body]] = {}
    for update in updates:
        groups.setdefault((_outline(update), update.is_kept), []).append(update)
    return tuple(map(_merged, groups.values()))


def _outline(body: Body) -> Hashable:
    return tuple(
        tuple((branch.condition, _outline(branch.body)) for branch in chain)
        for chain in body.chains
    )


def _merged(bodies: Sequence[Body]) -> Body:
    assignments = tuple(assignment for body in bodies for assignment in body.assignments)
    chains = tuple(
        tuple(
            Branch(alike[0].condition, _merged([branch.body for branch in alike]))
            for alike in zip(*alike_chains, strict=True)
        )
        for alike_chains in zip(*(body.chains for body in bodies), strict=True)
    )
    return Body(assignments, chains)
