"""The original ViaBTC server's API, on account 0. It only translates to the backend's."""

from tapebook.gateway.api.methods import Face

CLASSIC = Face("classic")
