"""The script that arranges the image's screens, among stand-ins for i3 and X."""

import os
import subprocess

from images.system import building

STAND_INS = {
    "i3-msg": """case "$1 $2" in
        "-t get_workspaces") printf '"name":"%s","visible":true' "$(cat front)" ;;
        "-q workspace "*) echo "${2#workspace }" >front ;;
    esac""",
    # A slow machine, on which someone presses F11 meanwhile.
    "xrandr": """case $1 in
        --query) echo HDMI-1 connected ;;
        --auto) ./screens commands 9<&- & sleep 0.5 ;;
    esac""",
    "udevadm": "",
    "xhost": "",
}


def test_f11_is_not_undone_by_arranging_that_had_begun(tmp_path):
    script = (building.OVERLAY / "usr/lib/tasuki/screens").read_text("utf-8")
    programs = STAND_INS | {"screens": script.replace("/run/tasuki-screens", ".")}
    for name, text in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n", "utf-8")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "front").write_text("desk\n")
    surroundings = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "HOME": str(tmp_path)}
    done = subprocess.run(
        ["./screens", "follow"], cwd=tmp_path, env=surroundings, capture_output=True, timeout=60
    )
    assert ((tmp_path / "front").read_text(), done.stderr) == ("commands\n", b"")
