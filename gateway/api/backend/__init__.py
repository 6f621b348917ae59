"""The backend API. `routes` takes a request, `calls` reads it, and most files declare methods."""

from tapebook.gateway.api.methods import Face

MAIN = Face("main")
