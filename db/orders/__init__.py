"""Orders, and the needs that receivers have been told of."""
