"""`core.json`: everything about a core that later commands need, in a form that stays readable."""
