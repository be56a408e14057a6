from tests.support.app import open_page, run, text, view_of


def test_moving_the_load_reaches_the_url():
    app = run(open_page().number_input(key="load").set_value(700.5))
    assert view_of(app).load == 700.5
    assert "Price curve" in text(app)
