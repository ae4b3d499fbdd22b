#!/bin/sh
# Runs inside the new system, with no network, once the overlay is in place.
set -eu

locale-gen
ln -sf /usr/share/zoneinfo/Asia/Tokyo /etc/localtime
echo Asia/Tokyo >/etc/timezone
systemd-sysusers
sh /tmp/tasuki-*/install.sh --prefix /usr/local

ln -s tasuki-.service.d /etc/systemd/system/tasuki.service.d
systemctl --quiet enable grow.service save-clock.timer screens.service systemd-networkd.service \
    tasuki.service tasuki-desk.service tasuki-dhcp.service tasuki-hotspot.service \
    tasuki-page.service tasuki-portal.service tasuki-roaming.service tasuki-role.path \
    tasuki-role.service
# Nothing calls out, sleeps, asks for a password, or takes the Wi-Fi from our own units.
systemctl --quiet mask apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer e2scrub_all.timer \
    e2scrub_reap.service getty@.service serial-getty@.service hostapd.service sleep.target \
    systemd-networkd-wait-online.service wpa_supplicant.service

# Tasuki takes a clock that shows a time before 2026 as never set.
touch --date=2025-01-01 /usr/lib/clock-epoch

# What is the building machine's, or must differ from card to card.
ln -sf ../run/systemd/resolve/stub-resolv.conf /etc/resolv.conf
: >/etc/machine-id
rm -rf /etc/.resolv.conf.* /etc/apt/apt.conf.d/99mmdebstrap /etc/apt/sources.list \
    /etc/chromium.d/apikeys /etc/chromium.d/extensions /root/.cache /tmp/* \
    /var/cache/debconf/*-old /var/cache/ldconfig/aux-cache /var/lib/dbus/machine-id \
    /var/lib/systemd/random-seed /var/log/journal
find /var/log -type f -delete
