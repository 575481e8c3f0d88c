"""Each pass turns one graph into another, and keeps the transfer function exactly."""
