"""The router for analyses that store nothing."""

from fastapi import APIRouter


def analysis_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag])
