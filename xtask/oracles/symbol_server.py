"""Serves a folder over TLS on loopback, and prints the address of each client.

Usage: symbol_server.py FOLDER PORT CERTIFICATE KEY
"""

import functools
import http.server
import ssl
import sys


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_GET(self) -> None:
        print(self.client_address[0], flush=True)
        if not self.path.startswith("/downgrade/"):
            super().do_GET()
            return
        self.send_response(302)
        self.send_header("Location", f"http://127.0.0.1:{sys.argv[2]}/")
        self.end_headers()


def main() -> None:
    folder, port, certificate, key = sys.argv[1:]
    handler = functools.partial(Handler, directory=folder)
    server = http.server.ThreadingHTTPServer(("127.0.0.1", int(port)), handler)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
