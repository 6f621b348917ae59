"""The console: a page for traders and one for the operator, served at `/` on the web port.

It loads nothing from any other site, and its script never turns text into markup.
"""

from quart_trio import QuartTrio

from tapebook.gateway.console.page import page_routes
from tapebook.gateway.followers.follower import Follower
from tapebook.gateway.followers.launch import Launch


def mount(app: QuartTrio, follower: Follower, launch: Launch) -> None:
    """Adds `/`, and routes under `/console/`."""
    app.register_blueprint(page_routes())
