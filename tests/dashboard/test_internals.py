"""The private interfaces of Bokeh and Panel still do what the dashboard needs of them."""

from types import SimpleNamespace

import panel_material_ui as pmui
from bokeh.document import Document
from bokeh.server.contexts import BokehSessionContext
from bokeh.server.session import ServerSession
from playwright.sync_api import expect
from tornado.ioloop import IOLoop

from dashboard.views.internals import is_connected, limit_upload

# Tabulator builds a table in a timeout of its own, which this holds back.
HOLD_TABLES = """() => {
  const start = window.setTimeout
  window.heldTables = []
  window.setTimeout = (action, ...rest) =>
    String(action).includes("._create()") ? heldTables.push(action) : start(action, ...rest)
}"""
NAMES_SENT = """() => [...Bokeh.documents[0].all_models].some((model) => model.data?.name?.length === 2)"""


def test_a_closed_tab_is_noticed():
    document, connection, loop = Document(), object(), IOLoop(make_current=False)
    context, session = BokehSessionContext("id", None, document), ServerSession("id", document, loop)
    context._set_session(session)
    shown = SimpleNamespace(session_context=context)
    session.subscribe(connection)
    assert is_connected(shown)
    session.unsubscribe(connection)
    assert not is_connected(shown)
    loop.close()


def test_an_upload_is_dropped_as_it_passes_the_limit():
    picker, failures = pmui.FileInput(), set()
    limit_upload(picker, 10, lambda too_large, cause: failures.add(too_large))

    def send(*parts):
        picker._handle_msg({"status": "initializing"})
        for number, data in enumerate(parts, 1):
            part = {"name": "a.bin", "mime_type": "", "chunk": number, "total_chunks": len(parts)}
            picker._handle_msg({"status": "upload_event", "type": "upload_event", "data": data, **part})
        picker._handle_msg({"status": "finished"})

    send(b"123456", b"789012")
    assert (picker.value, failures) == (None, {True})
    send(b"123", b"456")
    assert (picker.value, failures) == (b"123456", {True})


def test_a_table_shows_what_arrived_while_it_was_being_built(user):
    user.page.evaluate(HOLD_TABLES)
    user.add_station(user.spot(0.4, 0.5), 1)
    user.page.wait_for_function("heldTables.length")
    user.add_station(user.spot(0.6, 0.5), 2)
    user.page.wait_for_function(NAMES_SENT)
    user.page.evaluate("heldTables.forEach((build) => build())")
    expect(user.cell("name", 1)).to_have_text("S2")


def test_the_map_reaches_the_plots_frame_and_canvases(user):
    plot = user.page.locator(".bk-Figure").first
    sheet, whole = user.page.locator(".sheet").bounding_box(), plot.bounding_box()
    assert 0.8 * whole["width"] < sheet["width"] < whole["width"]
    expect(plot.locator("canvas[style*='clip-path']")).to_have_count(1)
    user.take_tool("Polygon")
    user.page.mouse.move(*user.spot(0.5, 0.5))
    expect(plot.locator(".bk-events")).to_have_css("cursor", "crosshair", timeout=10_000)
