"""Queries for data cells."""
