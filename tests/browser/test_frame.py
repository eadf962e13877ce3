import furn_core
from furn_core.scenario.links import Link, encode


def test_a_fresh_servers_first_request_may_be_a_deep_link(start_server, visitor):
    visitor.open(f"{start_server()}/conditions")
    assert visitor.page.get_by_test_id("stSidebarNav").get_by_text("Set up a trial").is_visible()
    assert visitor.page.get_by_role("dialog").count() == 0
    assert "(A5) holds, but only just" in visitor.text
    assert "(A5) fails" in visitor.choose("Open an example", "Indomethacin").text


def test_design_answers_to_its_own_name_too(start_server, visitor):
    token = encode(Link(furn_core.edit("sepsicool", {"title": "Sent to me"}), 7, 200))
    visitor.open(f"{start_server()}/design?s={token}")
    visitor.page.get_by_role("heading", name="Sent to me").wait_for()
    assert visitor.settle().page.get_by_role("dialog").count() == 0
    assert visitor.page.url.endswith(f"/?s={token}")
