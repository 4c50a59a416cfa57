# From the repository's root: docker build --file deploy/Dockerfile --tag hydrotwin:local .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY schemas schemas
COPY solvers solvers
COPY connectors connectors
COPY service service
# The lock file gives the versions. As constraints it leaves out its tools for development.
RUN sed -n 's/^\([a-z].*==.*\) \\$/\1/p' requirements.lock > constraints.txt \
    && python -m venv /opt/hydrotwin \
    && /opt/hydrotwin/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/hydrotwin hydrotwin \
    && install -d -o hydrotwin -g hydrotwin /var/lib/hydrotwin
COPY --from=build /opt/hydrotwin /opt/hydrotwin
COPY service/hydrotwin/examples /usr/share/hydrotwin/examples
# The solver is compiled for the processor that it runs on, so its cache is on the volume.
ENV PATH=/opt/hydrotwin/bin:$PATH HYDROTWIN_CACHE=/var/lib/hydrotwin/cache PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/hydrotwin
VOLUME /var/lib/hydrotwin
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=120s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]
ENTRYPOINT ["hydrotwin"]
CMD ["serve", "/etc/hydrotwin/site.yaml"]
