"""Stored assumptions about the future."""

from fastapi import APIRouter

routers: tuple[APIRouter, ...] = ()
