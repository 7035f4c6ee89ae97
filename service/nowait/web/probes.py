"""What operators' tools ask for: liveness, readiness and metrics."""

from aiohttp import web
from prometheus_client.exposition import choose_encoder

from nowait.live import Service

OPEN_PATHS = ("/healthz", "/readyz")
METRICS_PATH = "/metrics"


def routes(service: Service) -> list[web.RouteDef]:
    async def health(_: web.Request) -> web.Response:
        return _verdict(None if service.healthy else "the service has stopped working")

    async def readiness(_: web.Request) -> web.Response:
        return _verdict(service.not_ready)

    async def metrics(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        is_prometheus = "X-Prometheus-Scrape-Timeout-Seconds" in request.headers
        with service.scraped_by(request.remote if is_prometheus else None):
            return web.Response(body=encode(service.registry), headers={"Content-Type": content_type})

    return [web.get("/healthz", health), web.get("/readyz", readiness), web.get(METRICS_PATH, metrics)]


def _verdict(trouble: str | None) -> web.Response:
    return web.Response(text=f"{trouble or 'ok'}\n", status=503 if trouble else 200)
