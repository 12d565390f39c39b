"""Serving the page on this machine alone."""

import errno
import os
import signal
import socket
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import NoReturn

from bidshare.mechanisms import BidshareWarning, InputError
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.inputs.recipe import Recipe

HOST = "127.0.0.1"

_EXTRA = "solara", "solara_assets", "altair", "uvicorn"
_SOLARA_SETTINGS = {
    "SOLARA_APP": f"{__package__}.page",
    "SOLARA_MODE": "production",
    # Unasked, Solara looks up the machine's public address and reports each start to Mixpanel.
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_CHECK_HOOKS": "off",  # A lint of the source, which Mesa 3.3's own fails.
    "SOLARA_KERNEL_CULL_TIMEOUT": "2m",  # Or a tab that has vanished plays on for a day.
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_TITLE": "bidshare",
}


def serve(recipe: Recipe, port: int, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C ends the process. `announce` gets the address once it can be opened."""
    if not all(map(find_spec, _EXTRA)):
        raise InputError(
            "the dashboard needs the `dashboard` extra. "
            'In the bidshare checkout, run: pip install ".[dashboard]"'
        )
    recipe.build()  # A faulty file is better reported in the terminal, before anything starts.
    listener = _listener(port)
    signal.signal(signal.SIGINT, _leave)
    os.environ.update(_SOLARA_SETTINGS)  # Solara reads them as it is imported.
    _hush()
    import uvicorn
    from solara.server.starlette import app

    from . import page

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: object) -> None:
            _leave()

    page.opening = recipe
    announce(f"http://{HOST}:{listener.getsockname()[1]}")
    with diverted_warnings():
        Server(uvicorn.Config(app, log_level="error")).run([listener])


def _leave(*_signal: object) -> NoReturn:
    # There is nothing to save. An orderly exit would wait for the round in play, and then abort
    # if a thread was inside Matplotlib.
    os._exit(0)


def _hush() -> None:
    warnings.simplefilter("ignore", BidshareWarning)  # The page shows them.
    # Solara's notes on itself: on embedding the page in another site, and on one of its imports.
    warnings.filterwarnings("ignore", "Cookies with samesite=none")
    warnings.filterwarnings("ignore", "websockets.legacy is deprecated")


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        taken = error.errno == errno.EADDRINUSE
        cause = "is taken, perhaps by another dashboard" if taken else "is not open to this user"
        raise InputError(
            f"port {port} {cause}. Choose another with --port, or any free one with --port 0."
        ) from None
