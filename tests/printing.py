"""A page as Chromium puts it on paper."""

import re

A4 = (595, 842)  # in points


def printed(browser, file):
    page = browser.new_page()
    page.goto(file.as_uri())
    pdf = page.pdf(prefer_css_page_size=True)
    page.close()
    return pdf


def sheets(pdf):
    """The size of each."""
    boxes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    return [(round(float(width)), round(float(height))) for width, height in boxes]
