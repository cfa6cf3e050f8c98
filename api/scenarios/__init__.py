"""Stored assumptions about the future."""
