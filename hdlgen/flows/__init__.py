"""The outside tools."""
