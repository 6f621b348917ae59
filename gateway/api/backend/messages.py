"""Messages to users"""

from tapebook.engine.commands import SendMessage
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.parameters import DETAIL, USER
from tapebook.gateway.api.backend.shapes import acknowledged
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.wire import decode

_MESSAGE = Param("message", DETAIL.kind, note="it must have `user_id`")


@MAIN.write("push.user_message", _MESSAGE, show=acknowledged)
def user_message(message: bytes) -> SendMessage:
    """Sends the message to the user's WebSocket connections that have sent `notice.subscribe`.

    Gives `{"status": "success"}`, also if there are none: it is not kept for later ones.
    """
    user = decode(message).get("user_id")
    if type(user) is not int or not 0 <= user <= ID_MAX:
        raise invalid(f"message: its user_id must be {USER.kind.description}")
    return SendMessage(user, message)
