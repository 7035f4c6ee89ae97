"""A live page as a route. It holds no data, so it needs no token, and can ask for one."""

from aiohttp import web

from nowait.web.document import Page, document, policy


def page_route(path: str, page: Page) -> web.RouteDef:
    html = document(page=page)
    headers = {"Content-Security-Policy": f"{policy(page, live=True)}; frame-ancestors 'self'"}

    async def send(_: web.Request) -> web.Response:
        return web.Response(text=html, content_type="text/html", headers=headers)

    return web.get(path, send)
