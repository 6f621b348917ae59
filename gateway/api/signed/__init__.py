"""The signed public API: a second face of the same exchange, on account 0.

`routes` takes a request, `calls` reads it, `signature` proves it, and most files declare methods.
Numbers are JSON numbers, digit for digit, and never floats.
"""

from tapebook.gateway.api.methods import Face
from tapebook.gateway.api.signed.errors import CODES

SIGNED = Face("signed", CODES)
