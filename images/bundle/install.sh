#!/bin/sh
# Installs Tasuki with no network: sh install.sh [--prefix DIR]
# This checks the files and finds a Python. installer.py does the rest.
set -u

# Always both languages: the locale may be unset, and a bare console shows no kanji.
say() { printf '%s\n' "$@"; }
refuse() {
    say "$@" >&2
    exit 1
}
usage() {
    say "sh install.sh [--prefix DIR]" \
        "Tasuki を DIR/bin/tasuki に入れます。省略すると ~/.local (root なら /usr/local) です。" \
        "Installs Tasuki as DIR/bin/tasuki. DIR is ~/.local unless given, or /usr/local for root."
}
wrong_call() {
    usage >&2
    exit 2
}

prefix=
while [ $# -gt 0 ]; do
    case $1 in
    -h | --help) usage && exit ;;
    --prefix=?*) prefix=${1#--prefix=} ;;
    --prefix)
        [ -n "${2-}" ] || wrong_call
        prefix=$2
        shift
        ;;
    *) wrong_call ;;
    esac
    shift
done

here=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd) || exit 1

# Prints each file that is changed, unreadable or missing.
damaged() (
    cd "$here" || exit
    # The manifest is listed last, so a list that was cut short does not end with it.
    if ! tail -n 1 SHA256SUMS | grep -q '  bundle\.json$'; then
        say SHA256SUMS
    elif ! report=$(LC_ALL=C sha256sum --check --strict SHA256SUMS); then
        say "$report" | sed -n 's/: FAILED.*//p' | grep . || say SHA256SUMS
    fi
)

command -v sha256sum >/dev/null ||
    refuse "sha256sum がないため、ファイルを確認できません。Debian か Ubuntu の機械を使ってください。" \
        "There is no sha256sum to check the files with. Use a Debian or Ubuntu machine."

say "ファイルを確認しています… / Checking the files..."
files=$(damaged 2>/dev/null)
[ -z "$files" ] ||
    refuse "$files" \
        "上のファイルが壊れているか、ありません。アーカイブを展開し直すか、別の USB メモリを使ってください。" \
        "The files above are damaged or missing. Unpack the archive again, or use another stick."

# The first Python that the wheels fit. Failing that, any that can run installer.py to say why.
python=
for name in python3 python3.14 python3.13 python3.12 python3.11 python; do
    "$name" -I -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || continue
    if "$name" -I "$here/installer.py" fits 2>/dev/null; then
        python=$name
        break
    fi
    python=${python:-$name}
done
if [ -z "$python" ]; then
    found=$(python3 --version 2>/dev/null)
    refuse "Python 3.11 以降が必要です (この機械: ${found:-なし})。Debian 12 か Ubuntu 24.04 以降の機械を使ってください。" \
        "Python 3.11 or later is needed (this machine: ${found:-none}). Use a machine with Debian 12, Ubuntu 24.04 or later."
fi

exec "$python" -I -u -X utf8 "$here/installer.py" install "$prefix"
