"""Comparing structures, and choosing among them."""
