"""Passes from graph to graph. Each keeps the transfer function exactly."""
