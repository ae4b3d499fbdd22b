"""Makes the playbooks printable: `python -m scripts.print_playbooks FOLDER`.

Each page is one HTML file that holds its own pictures. With Chromium on the PATH, each language
also becomes one PDF, and so does the paper form.
"""

import argparse
import base64
import html
import mimetypes
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

PLAYBOOKS = Path(__file__).parent.parent / "playbooks"
LANGUAGES = {"ja": "日本語", "en": "English"}
FORM, SHEET = "paper-roll.html", "paper-roll.csv"
_BROWSERS = ("chromium", "chromium-browser")
_SECONDS_TO_PRINT = 300  # for a dozen pages on a Raspberry Pi
_PDF_DATE = re.compile(rb"(/(?:Creation|Mod)Date \(D:)\d{14}")


@dataclass(frozen=True)
class Page:
    name: str
    language: str
    title: str
    body: str


def read(path: Path) -> Page:
    markdown = MarkdownIt("commonmark").enable("table")
    tokens = markdown.parse(path.read_text("utf-8"))
    for number, token in enumerate(tokens):
        for child in token.children or ():
            if child.type == "image":
                child.attrSet("src", _embedded(path.parent / str(child.attrs["src"])))
                tokens[number - 1].attrSet("class", "pictures")
            elif child.type == "link_open":
                child.attrSet("href", re.sub(r"\.md$", ".html", str(child.attrs["href"])))
    body = markdown.renderer.render(tokens, markdown.options, {})
    return Page(path.stem, path.parent.name, tokens[1].content, body)


def document(language: str, title: str, *bodies: str) -> str:
    style = (PLAYBOOKS / "print.css").read_text("utf-8")
    return (
        f'<!doctype html>\n<html lang="{language}">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>\n{style}</style>\n"
        + "".join(f"<article>\n{body}</article>\n" for body in bodies)
        + "</html>\n"
    )


def write(folder: Path, browser: str | None) -> None:
    books = {it: list(map(read, sorted((PLAYBOOKS / it).glob("*.md")))) for it in LANGUAGES}
    for language, pages in books.items():
        (folder / language).mkdir(parents=True, exist_ok=True)
        for page in pages:
            text = document(language, page.title, page.body)
            (folder / language / f"{page.name}.html").write_text(text, "utf-8")
        whole = folder / language / "all.html"
        # In a PDF, a link to another page would be a path on the machine that printed it.
        bodies = (re.sub(r'<a href="[^"]*"', "<a", it.body) for it in pages)
        whole.write_text(document(language, "Tasuki", *bodies), "utf-8")
        if browser:
            print_pdf(browser, whole, folder / f"playbooks-{language}.pdf")
    for name in (FORM, SHEET):
        shutil.copyfile(PLAYBOOKS / name, folder / name)
    if browser:
        print_pdf(browser, folder / FORM, (folder / FORM).with_suffix(".pdf"))
    (folder / "index.html").write_text(_index(books, has_pdfs=bool(browser)), "utf-8")


def print_pdf(browser: str, page: Path, pdf: Path) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        printed = Path(profile, "printed.pdf")
        command = [
            browser,
            "--headless",
            *(["--no-sandbox"] if os.geteuid() == 0 else []),  # it will not start as root otherwise
            f"--user-data-dir={profile}",
            "--disable-background-networking",
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--no-pdf-header-footer",
            f"--print-to-pdf={printed}",
            page.absolute().as_uri(),
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=_SECONDS_TO_PRINT)
        if not printed.exists():
            raise OSError(f"{browser} did not print {page}: {done.stderr.strip()}")
        # Undated, so that two builds of one commit are the same.
        pdf.write_bytes(_PDF_DATE.sub(rb"\g<1>20000101000000", printed.read_bytes()))


def _embedded(picture: Path) -> str:
    kind, _ = mimetypes.guess_type(picture)
    return f"data:{kind};base64,{base64.b64encode(picture.read_bytes()).decode()}"


def _index(books: dict[str, list[Page]], *, has_pdfs: bool) -> str:
    def link(target: str, text: str) -> str:
        return f'<a href="{target}">{html.escape(text)}</a>'

    def row(cells: list[str], tag: str = "td") -> str:
        tagged = (
            f'<{tag} lang="{lang}">{it}</{tag}>' for lang, it in zip(books, cells, strict=True)
        )
        return f"<tr>{''.join(tagged)}</tr>\n"

    rows = [row(list(LANGUAGES.values()), "th")]
    for pages in zip(*books.values(), strict=True):
        rows.append(row([link(f"{it.language}/{it.name}.html", it.title) for it in pages]))
    rows += [
        row([link("ja/all.html", "すべてのページ"), link("en/all.html", "Every page")]),
        row([link(FORM, "紙の受付票"), link(FORM, "The paper form")]),
        row([link(SHEET, "受付票の入力用 CSV"), link(SHEET, "The CSV to type it into")]),
    ]
    if has_pdfs:
        form = str(Path(FORM).with_suffix(".pdf"))
        rows += [
            row(
                [link("playbooks-ja.pdf", "手順書 PDF"), link("playbooks-en.pdf", "Playbooks, PDF")]
            ),
            row([link(form, "紙の受付票 PDF"), link(form, "The paper form, PDF")]),
        ]
    title = "Tasuki 手順書 / Playbooks"
    return document("ja", title, f'<h1>{title}</h1>\n<table id="index">\n{"".join(rows)}</table>\n')


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.print_playbooks", description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    browser = next(filter(None, map(shutil.which, _BROWSERS)), None)
    try:
        write(folder, browser)
    except (OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"print_playbooks: {error}")
    if not browser:
        print("No PDFs were made, since Chromium is not on the PATH.", file=sys.stderr)
    print(folder / "index.html")


if __name__ == "__main__":
    main()
