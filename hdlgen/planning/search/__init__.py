"""The search for the least hardware that meets an error budget.

Each family offers candidates, and `cheapest` builds the promising ones and compares them. If there
are none, `refusal` looks for advice.

| Module | Offers |
|---|---|
| `wideband` | The minimax families at a fixed delay, with `short_coefficients` |
| `refitting` | The maximally flat ones, which `minimax` refits and `integers` then quantizes |
| `run_time` | Any family, for a core with several delays |
"""
