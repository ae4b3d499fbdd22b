"""Draws the strip at the top of each playbook. Run it as `make screenshots`."""

from scripts.print_playbooks import PLAYBOOKS

WIDTH, HEIGHT, ICON_WIDTH = 720, 84, 60
# Outlines in a box of 60 by 54, which survive a photocopier.
ICONS = {
    "battery": "M4 16h48v32H4zM12 16v-6h10v6M34 16v-6h10v6M31 21l-9 12h12l-9 11",
    "computer": "M10 8h40v28H10zM10 36 3 48h54l-7-12M24 43h12",
    "television": "M2 6h56v36H2zM30 42v7M18 49h24M9 15h26M9 24h26M9 33h16M42 24h10v10H42z",
    "wifi": "M8 38h44v12H8zM14 44h4M30 38v-9M22 23q8-7 16 0M16 16q14-12 28 0M10 9q20-16 40 0",
    "stick": "M4 19h36v20H4zM40 22h15v14H40M46 27h3M46 32h3M10 29h4",
    "van": "M9 42H2V12h38l10 14 8 3v13h-7M21 42h18M34 17v10h16"
    "M9 43a6 6 0 1 0 12 0 6 6 0 1 0-12 0M39 43a6 6 0 1 0 12 0 6 6 0 1 0-12 0",
    "hq": "M6 52V18h48v34zM30 18V2h13v8H30M25 52V40h10v12"
    "M13 26h7v7h-7zM27 26h6v7h-6zM40 26h7v7h-7z",
    "shelter": "M1 26 30 5l29 21M8 21v31h44V21M30 33v10m-5 8 5-8 5 8M23 36h14"
    "M26 27a4 4 0 1 0 8 0 4 4 0 1 0-8 0",
    "people": "M11 14a8 8 0 1 0 16 0 8 8 0 1 0-16 0M4 52V40q0-13 15-13t15 13v12"
    "M39 26a6 6 0 1 0 12 0 6 6 0 1 0-12 0M38 38q18-6 18 8v6",
    "paper": "M12 2h26l10 10v40H12zM38 2v10h10M19 22h22M19 31h22M19 40h14",
    "pass": "M6 3h48v48H6zM13 10h12v12H13zM35 10h12v12H35zM13 32h12v12H13zM35 32h5v6h7v6H35",
    "lock": "M12 24h36v28H12zM19 24v-9a11 11 0 0 1 22 0v9M30 33v10",
    "bin": "M8 12h44M23 12V5h14v7M13 12l3 40h28l3-40M24 21v22M36 21v22",
    "tick": "M6 27a24 24 0 1 0 48 0 24 24 0 1 0-48 0M18 28l9 9 16-19",
    "chart": "M5 3v48h52M14 51V32h9v19M28 51V12h9v39M42 51V23h9v28",
    "radio": "M4 20h52v31H4zM10 20 44 4M11 36a8 8 0 1 0 16 0 8 8 0 1 0-16 0M35 30h14M35 41h14",
}
_X = "M4 2l52 50M56 2 4 52"
_CROSS = f'<path d="{_X}" stroke="#fff" stroke-width="9"/><path d="{_X}" stroke-width="5"/>'
JOINS = {
    "then": '<path d="M-16 30h32m-10-9 10 9-10 9"/>',
    "and": '<path d="M-8 30H8M0 22v16"/>',
}
# How its figures are joined, then each one's icon, Japanese and English. A "!" crosses an icon out.
STRIPS = {
    "opening": ("then", [
        ("battery", "電源につなぐ", "Power"),
        ("stick", "参加用 USB メモリ", "The join stick"),
        ("computer", "受付の画面", "The desk"),
        ("television", "テレビ", "The television"),
        ("pass", "ポスター", "The poster"),
    ]),
    "ferry": ("then", [
        ("hq", "本部で積む", "Load at HQ"),
        ("van", "運転中は見ない", "Eyes on the road"),
        ("shelter", "避難所で待つ", "Wait at each shelter"),
        ("hq", "本部へ戻る", "Back to HQ"),
    ]),
    "count": ("then", [
        ("shelter", "避難所の名簿", "Shelters' rolls"),
        ("van", "車が持ち帰る", "The ferry returns"),
        ("chart", "本部で集計", "HQ counts"),
        ("paper", "印刷して報告", "Print the report"),
    ]),
    "lost-device": ("then", [
        ("!computer", "端末がない", "A device is gone"),
        ("lock", "本部で失効", "HQ revokes it"),
        ("stick", "参加ファイル", "A new join file"),
        ("computer", "予備の端末", "The spare"),
        ("van", "全避難所を回る", "Visit every shelter"),
    ]),
    "lost-hq": ("then", [
        ("!hq", "本部が使えない", "HQ is gone"),
        ("stick", "バックアップ", "The backup"),
        ("computer", "予備の端末に復元", "Restore on a spare"),
        ("van", "全避難所を往復", "Out and back"),
        ("people", "名簿が戻る", "The rolls return"),
    ]),
    "power-cut": ("then", [
        ("battery", "電池に替える", "Go on battery"),
        ("!television", "テレビを消す", "Television off"),
        ("paper", "1世帯に1枚", "A form a household"),
        ("lock", "鍵をかけて保管", "Lock them away"),
        ("computer", "復旧後に入力", "Type them in later"),
    ]),
    "closing": ("then", [
        ("people", "全員の退所", "Everyone leaves"),
        ("stick", "必要な分を保存", "Keep what you must"),
        ("bin", "本部で消去", "Erase at HQ"),
        ("van", "全避難所を回る", "Visit every shelter"),
        ("tick", "避難所も消去", "Erased there too"),
    ]),
    "peacetime": ("and", [
        ("computer", "端末", "Computer"),
        ("wifi", "Wi-Fi", "Wi-Fi"),
        ("television", "テレビ", "Television"),
        ("radio", "ミニ FM", "Mini-FM"),
        ("battery", "電池", "Battery"),
        ("stick", "USB メモリ", "Sticks"),
        ("paper", "紙", "Paper"),
    ]),
    "gateway": ("then", [
        ("hq", "市町村の本部", "A town's HQ"),
        ("tick", "署名の確認", "Signature checked"),
        ("computer", "ゲートウェイ", "The gateway"),
        ("television", "テレビ放送", "Television"),
        ("shelter", "避難所", "Shelters"),
    ]),
    "update": ("then", [
        ("stick", "バックアップ", "Back up"),
        ("computer", "まず1台に送る", "One node first"),
        ("van", "車で往復", "Out and back"),
        ("tick", "適用を確認", "See it applied"),
        ("shelter", "すべての端末へ", "Then every node"),
    ]),
}  # fmt: skip


def strip(join, figures):
    step, drawn, labels = WIDTH / len(figures), [], []
    for number, (icon, label) in enumerate(figures):
        middle = step * (number + 0.5)
        cross = _CROSS if icon.startswith("!") else ""
        outline = f'<path d="{ICONS[icon.lstrip("!")]}"/>{cross}'
        drawn.append(f'<g transform="translate({middle - ICON_WIDTH / 2:.0f} 2)">{outline}</g>')
        if number:
            drawn.append(f'<g transform="translate({step * number:.0f})">{JOINS[join]}</g>')
        labels.append(f'<text x="{middle:.0f}" y="{HEIGHT - 7}">{label}</text>')
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
            f'viewBox="0 0 {WIDTH} {HEIGHT}">',
            '<rect width="100%" height="100%" fill="#fff"/>',
            '<g fill="none" stroke="#000" stroke-width="2.6" stroke-linecap="round" '
            'stroke-linejoin="round">',
            *drawn,
            '</g>\n<g font-family="Noto Sans CJK JP, sans-serif" font-size="15" '
            'text-anchor="middle">',
            *labels,
            "</g>\n</svg>\n",
        ]
    )


if __name__ == "__main__":
    for column, language in enumerate(("ja", "en"), 1):
        (folder := PLAYBOOKS / language / "pictures").mkdir(exist_ok=True)
        for name, (join, figures) in STRIPS.items():
            labelled = [(it[0], it[column]) for it in figures]
            (folder / f"{name}.svg").write_text(strip(join, labelled), "utf-8")
