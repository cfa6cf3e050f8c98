"""Network-wide KPI reports."""

from fastapi import APIRouter

routers: tuple[APIRouter, ...] = ()
