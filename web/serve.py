"""usage: serve.py FOLDER PORT. Serves on loopback only. Port 0 takes any that is free."""

import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer


class Handler(SimpleHTTPRequestHandler):
    # The system's own table lacks these on some machines.
    extensions_map = {".js": "text/javascript", ".wasm": "application/wasm"}

    def end_headers(self) -> None:
        # A cached script would not fit a module that was built anew.
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def log_request(self, *_: object) -> None:
        pass


def main(folder: str, port: str) -> None:
    try:
        server = ThreadingHTTPServer(("127.0.0.1", int(port)), partial(Handler, directory=folder))
    except OSError as error:
        sys.exit(f"Cannot serve on port {port}: {error.strerror}. Name another: scripts/web PORT")
    print(f"Open http://127.0.0.1:{server.server_port}/ and stop with Ctrl+C.", flush=True)
    try:
        server.serve_forever()
    except KeyboardInterrupt:
        pass


main(*sys.argv[1:])
