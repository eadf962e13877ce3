def test_a_fresh_servers_first_request_may_be_a_deep_link(start_server, visitor):
    url = start_server()
    visitor.open(f"{url}/compare")
    assert visitor.page.get_by_test_id("stSidebarNav").get_by_text("Set up a trial").is_visible()
    assert visitor.page.get_by_role("dialog").count() == 0
    assert "A simpler design wins" in visitor.text
    visitor.go("Design").choose("Open an example", "Three arms")
    assert "600 patients" in visitor.text
    assert "Middle" in visitor.download(visitor.page.get_by_role("button", name="CSV").first).decode()
