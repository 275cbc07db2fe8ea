"""Downloads, from a server of the test's own on loopback."""

import http.server
import os
import shutil
import threading
from pathlib import Path

import fieldmodel
import pytest


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Its URL and the paths that it was asked for. It answers each with the debug file of libparts.so."""
    debug_file, asked = Path("libraries/debug/parts.debug").read_bytes(), []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(debug_file)

    for variable in list(os.environ):
        if variable.upper().endswith("_PROXY") or variable.startswith("DEBUGINFOD_"):
            monkeypatch.delenv(variable)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("DEBUGINFOD_CACHE_PATH", str(tmp_path / "cache"))
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}", asked
        running.shutdown()


def test_symbols_may_be_a_url(server, tmp_path):
    url, asked = server
    library = shutil.copy("libraries/libparts.so", tmp_path)
    assert fieldmodel.open(library, symbols=url)["parts::Text"].size == 16
    assert len(asked) == 1


def test_the_environments_servers_are_asked_only_on_request(server, tmp_path, monkeypatch):
    url, asked = server
    monkeypatch.setenv("DEBUGINFOD_URLS", url)
    library = shutil.copy("libraries/libparts.so", tmp_path)
    with pytest.raises(FileNotFoundError, match="see the argument `download`"):
        fieldmodel.open(library)["parts::Text"]
    assert asked == []
    assert fieldmodel.open(library, download=True)["parts::Text"].size == 16


def test_a_cache_that_cannot_be_written_is_a_warning(server, tmp_path):
    (tmp_path / "cache").write_text("a file, and no folder")
    library = shutil.copy("libraries/libparts.so", tmp_path)
    with pytest.warns(fieldmodel.FileWarning, match="cache"):
        assert fieldmodel.open(library, symbols=server[0])["parts::Text"].size == 16
