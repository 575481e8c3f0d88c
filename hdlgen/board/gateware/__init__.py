"""The design around the core, in ordinary Amaranth."""
