"""Filter designs as exact transfer functions."""
