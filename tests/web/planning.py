"""Ways to use the planner's editor."""

from tests.web.looking import shows


def worked_out(page, text):
    """Waits for a what-if that has this text, and gives all of it."""
    shows(page, "#editor .result:not([aria-busy])", text)
    return page.inner_text("#editor .result")


def applied(page, text):
    page.click("#editor footer .primary")
    shows(page, "#toast", text)
