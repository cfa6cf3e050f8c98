"""The life of an order, what it achieved, and the best use of a budget."""
