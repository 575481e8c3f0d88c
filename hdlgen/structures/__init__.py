"""Filter structures, each written once as difference equations."""
