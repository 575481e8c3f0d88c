"""The search finds the least hardware that meets an error budget.

The kind of core lists its sources, and each offers candidates from the families that it takes.
`cheapest` builds the promising ones and compares them. If there are none, `refusal` finds advice.
A new source is a subclass of `CandidateSource`, and a line in the `sources` of a kind.

| Module | Its sources offer |
|---|---|
| `constant` | One fixed filter. `refit` may move it, and `fit` rounds it in each structure. |
| `run_time` | A filter for each fraction, in Farrow's structure or in tables |

All of them round with `short_coefficients`.
"""
