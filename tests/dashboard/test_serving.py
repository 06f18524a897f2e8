"""One server for a team: restarts, privacy, login and a proxy."""

import http.server
import os
import subprocess
import threading

import psutil
from playwright.sync_api import expect

from tests.live import Server, User, free_port, program, wait_for_port
from tests.support import ROOT


def test_work_survives_reload_and_restart_and_stays_private(browser, tmp_path):
    server = Server(tmp_path)
    with server:
        ana = User(browser).open(server.url)
        ana.add_station(ana.spot(0.5, 0.5), 1)
        ana.enter("EIRP, W", 777)
        expect(ana.page.locator(".change")).to_be_visible()
        figure = ana.figure().inner_text()

        other = User(browser).open(ana.page.url)
        expect(other.figure()).to_have_text("– %")
        other.add_station(other.spot(0.3, 0.3), 1)
        other.context.close()

        ana.page.reload()
        expect(ana.ready().figure()).to_have_text(figure)
    expect(ana.page.get_by_text("connection to the server is lost")).to_be_visible()
    with server:
        expect(ana.page.get_by_text("connection to the server is lost")).to_be_hidden()
        expect(ana.ready().figure()).to_have_text(figure)
        expect(ana.page.get_by_label("EIRP, W")).to_have_value("777")
        expect(ana.cell("name")).to_have_text("S1")
        assert ana.errors == []
        ana.context.close()
    assert server.faults == []


class _Tiles(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_error(404)

    def log_message(self, *args):
        pass


def test_login_and_base_map_behind_nginx_under_a_prefix(browser, tmp_path):
    """Runs the nginx block that the manual prints."""
    nginx, port = program("nginx"), free_port()
    tiles = http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Tiles)
    threading.Thread(target=tiles.serve_forever, daemon=True).start()
    (tmp_path / "users.json").write_text('{"ana": "right"}')
    server = Server(
        tmp_path,
        *("--prefix", "/sfn", "--allow-websocket-origin", f"localhost:{port}", "--use-xheaders"),
        *("--basic-auth", str(tmp_path / "users.json"), "--cookie-secret", os.urandom(16).hex()),
        installed=True,
        SFN_TILE_URL=f"http://localhost:{tiles.server_port}/{{z}}/{{x}}/{{y}}.png",
    )
    block = (ROOT / "docs" / "serving.md").read_text().split("```nginx")[1].split("```")[0]
    folders = "".join(
        f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/nginx.pid; events {{}} "
        f"http {{ access_log off; {folders}"
        f"server {{ listen 127.0.0.1:{port}; {block.replace('5006', str(server.port))} }} }}"
    )
    with server, tiles, subprocess.Popen([nginx, "-e", "stderr", "-c", tmp_path / "nginx.conf"]) as proxy:
        try:
            listening = [
                link
                for link in psutil.Process(server.process.pid).net_connections()
                if link.status == "LISTEN"
            ]
            assert {link.laddr.ip for link in listening} in ({"127.0.0.1"}, {"127.0.0.1", "::1"})
            wait_for_port(port, proxy)
            user = User(browser)
            page = user.page
            page.goto(f"http://localhost:{port}/sfn/dashboard")
            for password in ("wrong", "right"):
                assert page.locator(".map").count() == 0
                page.get_by_label("Name").fill("ana")
                page.get_by_label("Password").fill(password)
                user.press("Log in")
                if password == "wrong":
                    expect(page.get_by_role("alert")).to_contain_text("Invalid")
            user.ready().add_station(user.spot(0.5, 0.5), 1)
            expect(user.cell("name")).to_have_text("S1")
            assert user.download("CSV", tmp_path).read_text("utf-8-sig").startswith("name,")
            assert all(
                url.startswith((f"http://localhost:{port}/sfn/", "blob:", "data:")) for url in user.requests
            )
            with page.expect_request(f"http://localhost:{tiles.server_port}/**"):
                page.get_by_label("Base map").check()
            user.context.close()
        finally:
            proxy.terminate()
            tiles.shutdown()


def test_a_shared_link_leads_through_the_login_also_after_a_restart(browser, tmp_path):
    def logged_in(name, url):
        page = (user := User(browser)).page
        page.goto(url)
        page.locator("[name=username]").fill(name)
        page.locator("[name=password]").fill("right")
        page.keyboard.press("Enter")
        return user.ready()

    (tmp_path / "users.json").write_text('{"ana": "right", "rui": "right"}')
    login = "--basic-auth", str(tmp_path / "users.json"), "--cookie-secret", os.urandom(16).hex()
    with Server(tmp_path, *login, installed=True) as server:
        ana = logged_in("ana", server.url)
        ana.enter("EIRP, W", 777)
        ana.press("Share")
        link = ana.page.get_by_role("dialog").get_by_role("textbox").input_value()
        ana.page.close()
    with server:
        rui = logged_in("rui", link)
        expect(rui.page.get_by_label("EIRP, W")).to_have_value("777")
        ana.new_tab()
        ana.open(server.url).press("Share")
        ana.press("Withdraw")
        expect(ana.page.get_by_role("button", name="Withdraw")).to_have_count(0)
        ana.context.close()
        rui.page.reload()
        expect(rui.ready().page.get_by_label("EIRP, W")).to_have_value("777")
        rui.page.goto(link)
        expect(rui.page.get_by_role("alert")).to_contain_text("withdrawn")
        rui.context.close()
    assert server.faults == []
