FROM python:3.11-slim AS build
RUN pip install --no-cache-dir uv
ENV UV_PROJECT_ENVIRONMENT=/opt/busyhour UV_NO_CACHE=1
WORKDIR /source
# The dependencies come first, so that a change to the code doesn't install them again.
COPY pyproject.toml uv.lock ./
RUN uv sync --frozen --no-dev --extra workers --no-install-project
COPY . .
RUN uv sync --frozen --no-dev --extra workers --no-editable

FROM python:3.11-slim
RUN useradd --uid 10001 --home-dir /data --create-home busyhour
COPY --from=build /opt/busyhour /opt/busyhour
ENV PATH=/opt/busyhour/bin:$PATH
USER 10001
# Without BUSYHOUR_DATABASE_URL, the SQLite file goes here.
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=5); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["busyhour"]
CMD ["serve", "--host", "0.0.0.0"]
