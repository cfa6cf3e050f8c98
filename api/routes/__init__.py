"""Routes: each declares its inputs, calls one use case and returns its reply."""
