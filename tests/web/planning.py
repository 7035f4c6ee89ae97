"""Ways to use the planner's editor."""

from tests.web.looking import shows


def worked_out(page, text):
    """Waits for a what-if that has this text, and gives all of it."""
    shows(page, "#editor .result:not([aria-busy])", text)
    return page.inner_text("#editor .result")


def applied(page, text):
    page.click("#editor footer .primary")
    shows(page, "#toast", text)


def plan_of(stage, **headers):
    return stage.get("/workshops/default/schedule", **headers).json


def completions(revision):
    return {row["order"]: row["completion"] for row in revision["orders"]}


def choose(page, name, key):
    """Chooses an order, and opens one of its forms."""
    page.fill("#search", name)
    for press in "Enter", key:
        page.keyboard.press(press)


def open_view(page, name, text):
    page.click(f"#view-{name}")
    shows(page, "#view .content:not([aria-busy])", text)
    return " ".join(page.inner_text("#view .content").split())
