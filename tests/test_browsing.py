"""The checks that browser tests rely on do find what they are for."""

import pytest

from tests.browsing import accessibility_faults, sideways_overflows

pytestmark = [pytest.mark.browser, pytest.mark.thorough]
PAGE = "<!doctype html><html lang=en><title>Trial</title><main>{}</main>"


def test_a_field_without_a_label_is_found(desk_page):
    desk_page.set_content(PAGE.format("<label>Hours <input></label><input id=bare>"))
    (fault,) = accessibility_faults(desk_page)
    assert fault.startswith("label at #bare")


def test_a_column_is_found_cut_off_on_a_phone_even_if_it_can_be_scrolled_to(page):
    table = "<table style='width: 600px'><tr><th>Unit</table>"
    page.set_content(PAGE.format(f"<div style='overflow-x: auto'>{table}</div>"))
    on_a_phone = page.viewport_size["width"] < 600
    assert len(sideways_overflows(page)) == on_a_phone
