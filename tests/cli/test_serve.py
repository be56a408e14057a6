import signal
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from pricing.cli import main
from pricing.dashboard.location import app_folder
from tests.support.browser import free_port, wait_for_port


def test_a_busy_port_is_bad_input(capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(SystemExit) as stopped:
        port = busy.getsockname()[1]
        main(["serve", "--port", str(port)])
    assert stopped.value.code == 2
    assert f"Port {port} is in use" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize(
    "command",
    [
        ["pricing", "serve", "--port"],
        ["streamlit", "run", str(app_folder() / "app.py"), "--server.headless=1", "--server.port"],
    ],
    ids=["serve", "streamlit run"],
)
def test_it_serves_from_any_folder_and_stops_cleanly(command, tmp_path):
    folder, port = tmp_path / "déjà vu", free_port()
    folder.mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", *command, str(port)],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # if ours ignores it
    ) as server:
        try:
            wait_for_port(server, port)
            with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/compare") as page:
                assert page.status == 200
            server.send_signal(signal.SIGINT)
            output, _ = server.communicate(timeout=60)
        finally:
            server.kill()
    assert f"http://127.0.0.1:{port}" in output
    assert "Traceback" not in output
    assert not list(folder.iterdir())
