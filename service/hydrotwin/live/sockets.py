"""The socket that the API listens on. It is taken first, so that a busy port fails at once."""

import socket
import ssl

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.site import Api, Tls

# Left to itself, the kernel would queue a minute of old states for a slow client.
_SEND_BUFFER = 128 * 1024


def listen(api: Api) -> socket.socket:
    family = socket.AF_INET6 if ":" in api.host else socket.AF_INET
    try:
        listener = socket.create_server((api.host, api.port), family=family, backlog=1024)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {api.host} port {api.port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # Closing waits for unsent data, so a client that never reads would keep its socket.
        patience = min(round(3000 * api.limits.stream_stall), 2**31 - 1)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, patience)
    return listener


def url_of(listener: socket.socket, api: Api) -> str:
    host = f"[{api.host}]" if ":" in api.host else api.host
    return f"{'https' if api.tls else 'http'}://{host}:{listener.getsockname()[1]}"


def tls_context(tls: Tls) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    # Without a password, OpenSSL would ask for one at the terminal.
    password = tls.password.reveal() if tls.password else ""
    try:
        context.load_cert_chain(tls.certificate, tls.key, password)
    except ssl.SSLError:
        cause = "they are not a matching pair of PEM files, or the key's password is wrong"
        raise InputError(f"cannot use {tls.certificate} with {tls.key}: {cause}") from None
    except OSError as error:
        raise InputError(f"cannot read {tls.certificate} or {tls.key}: {error.strerror}") from None
    return context
