import pytest


@pytest.fixture
def open_page(chromium):
    """Open an HTML file offline and give Playwright's page.

    The test fails if a page logs an error, opens a dialog, or asks for anything but itself.
    """
    context = chromium.new_context(offline=True, viewport={"width": 1280, "height": 900})
    faults = []

    def visit(path):
        address = path.resolve().as_uri()

        def on_request(request):
            if not request.is_navigation_request() or not request.url.startswith("file:"):
                faults.append(f"request: {request.url[:200]}")

        def on_console(message):
            if message.type == "error":
                faults.append(f"console: {message.text[:200]}")

        def on_dialog(dialog):
            faults.append(f"dialog: {dialog.message}")
            dialog.dismiss()

        page = context.new_page()
        page.on("request", on_request)
        page.on("console", on_console)
        page.on("dialog", on_dialog)
        page.on("pageerror", lambda error: faults.append(f"script: {error}"))
        page.goto(address)
        return page

    yield visit
    context.close()
    assert faults == []
