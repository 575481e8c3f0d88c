"""The search finds the least hardware that meets an error budget.

The kind of core lists its sources, and each offers candidates from the families that it takes.
`cheapest` builds the promising ones and compares them. If there are none, `refusal` finds advice.
A new source is a subclass of `CandidateSource`, and a line in the `sources` of a kind.

| Module | Its sources offer |
|---|---|
| `constant` | One fixed filter. `refit` may move it, and `fit` rounds it in each structure. |
| `run_time` | A filter for each fraction, in Farrow's structure or in tables |

All of them round with `short_coefficients`.

1. A family's order rises until a design meets the budget. If that leaves little room for rounding,
   the next is tried too. A flat family always has the next tried, and goes up to 16 multipliers.
2. The coefficients are rounded one at a time, and the rest make up for each. Shifts and adds aim
   for the fewest signed digits, and anything else for the fewest bits, in a beam search.
3. Each candidate is checked with exactly the coefficients that it would have.
4. The best are built, and the cheapest wins. With a delay budget alone and `--optimize balanced`,
   the fewest coefficient bits win among the structures within 10% of that.
"""
