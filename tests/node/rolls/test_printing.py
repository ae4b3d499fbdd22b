from kit.node.rolls import printing, scanning
from tests.browsing import codes_on
from tests.town import admit


def test_a_printed_sheet_is_read_back_for_everyone_but_the_protected(town, hq, shelter, browser):
    admit(hq, "<i>甲", "乙")
    admit(hq, *(f"入所者 {number:02}郎" for number in range(30)), address="ホーム")
    admit(hq, "秘密", protected=True)
    count = printing.save_passes(hq, sheet := town.path(".html"))
    page = browser.new_page(viewport={"width": 718, "height": 1047}, device_scale_factor=3)
    page.set_content(sheet.read_text())
    assert ("<i>甲" in page.inner_text("body"), "秘密" in sheet.read_text()) == (True, False)
    codes = codes_on(page, full_page=True)
    page.close()
    holders = [it for code in codes for it in scanning.read(shelter, code)]
    assert (len(codes), len(holders), count > 2) == (count, 32, True)
