"""Messages to users"""

from tapebook.engine.commands import SendMessage
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.backend.dialects import MAIN
from tapebook.gateway.backend.parameters import DETAIL, USER
from tapebook.gateway.backend.shapes import acknowledged
from tapebook.gateway.rpc.errors import invalid
from tapebook.gateway.rpc.params import Param
from tapebook.gateway.rpc.wire import decode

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
