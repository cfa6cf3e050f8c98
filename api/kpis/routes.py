"""Network-wide KPI reports."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from busyhour.api.kpis import reports
from busyhour.api.kpis.exports import as_file
from busyhour.api.kpis.schemas import KpiCatalogue, KpiQuery, KpiReport
from busyhour.api.network.schemas import PartQuery
from busyhour.api.web.admission import in_lane
from busyhour.api.web.long_replies import json_response
from busyhour.api.web.parameters import Current
from busyhour.api.web.tables import FILE_RESPONSES, wanted_format
from busyhour.api.workload import Lane

router = APIRouter(prefix="/v1/kpis", tags=["KPIs"])
routers = (router,)


@router.get(
    "",
    summary="Report and rank the KPIs of cells or groups",
    response_model=KpiReport,
    responses=FILE_RESPONSES,
)
@in_lane(Lane.ANALYSES)
def get_kpis(context: Current, request: Request, query: Annotated[KpiQuery, Query()]) -> Response:
    report, file_format = reports.make_report(context, query), wanted_format(request, query.format)
    if file_format == "json":
        return json_response(reports.page_of(report, query))
    file = as_file(report, file_format, query)
    if report.warnings:
        file.headers["warning-codes"] = ", ".join(dict.fromkeys(warning.code for warning in report.warnings))
    return file


@router.get("/metrics", summary="List the metrics of a part of the network")
@in_lane(Lane.SERIES)
def list_kpi_metrics(context: Current, query: Annotated[PartQuery, Query()]) -> KpiCatalogue:
    return reports.list_metrics(context, query)
