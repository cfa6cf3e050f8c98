"""Orders from proposal to installation, and budgets."""

from fastapi import APIRouter

routers: tuple[APIRouter, ...] = ()
