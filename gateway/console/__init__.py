"""The console: a page for traders and one for the operator, served at `/` on the web port.

It loads nothing from any other site, and its script never turns text into markup. A trader's page
uses the public APIs. The routes under `/console/` are the page's own, and change with it.
"""

from quart_trio import QuartTrio

from tapebook.gateway.console.operator import operator_routes
from tapebook.gateway.console.page import page_routes
from tapebook.gateway.followers.follower import Follower
from tapebook.gateway.followers.launch import Launch


def mount(app: QuartTrio, follower: Follower, launch: Launch) -> None:
    app.register_blueprint(page_routes(follower, launch))
    app.register_blueprint(operator_routes(follower, launch), url_prefix="/console/operator")
