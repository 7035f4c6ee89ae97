# From the project's root: docker build -f deploy/Dockerfile -t nowait:0.1.0 .

FROM python:3.11-slim AS build
WORKDIR /source
COPY README.md constraints.txt pyproject.toml ./
COPY service service
RUN python -m venv /opt/nowait \
    && /opt/nowait/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/nowait /opt/nowait
COPY deploy/entrypoint.sh /opt/nowait/entrypoint.sh

# numba keys its cache by processor model. Generic code is found again on every host of this architecture.
ENV NUMBA_CPU_NAME=generic \
    KERNELS=/opt/nowait/kernels \
    NOWAIT_CACHE_DIR=/tmp/nowait-kernels \
    NOWAIT_HTTP=0.0.0.0:8000 \
    PATH=/opt/nowait/bin:$PATH \
    PYTHONUNBUFFERED=1
RUN NOWAIT_CACHE_DIR="$KERNELS" python -c "from nowait.planning.warm_up import warm_up; warm_up()" \
    && NOWAIT_CACHE_DIR="$KERNELS" python -c "from nowait.planning.paper.warm_up import warm_up; warm_up()" \
    && sed -i 's/\r$//' /opt/nowait/entrypoint.sh \
    && chmod -R a+rX "$KERNELS" /opt/nowait/entrypoint.sh \
    && useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin nowait

USER 10001:10001
EXPOSE 8000
# http.client, unlike urllib, never goes by way of http_proxy.
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client, os, sys; own = http.client.HTTPConnection('127.0.0.1:' + os.environ['NOWAIT_HTTP'].split(':')[-1], timeout=4); own.request('GET', '/readyz'); sys.exit(own.getresponse().status != 200)"]
ENTRYPOINT ["sh", "/opt/nowait/entrypoint.sh"]
CMD ["serve"]
