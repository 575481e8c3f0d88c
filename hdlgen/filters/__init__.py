"""This layer designs filters, as exact transfer functions."""
