"""Users' throughput in data cells, and congestion."""

from fastapi import APIRouter

routers: tuple[APIRouter, ...] = ()
