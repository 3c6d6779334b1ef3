#!/bin/sh
# `make systemd`, as root: boots a small Debian with no network, and follows docs/deployment.md in it.
# It needs mmdebstrap and systemd-nspawn, and a Python of that Debian's version. BASE may name a root made earlier.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
if [ -n "${BASE:-}" ]; then
    cp -a "$BASE" "$root"
else
    mmdebstrap --variant=minbase --include=systemd,dbus,python3,python3-venv,procps,curl bookworm "$root"
fi
mkdir "$root/source"
git ls-files -z | xargs -0 cp --parents -t "$root/source"
"$PYTHON" -m pip wheel --quiet --wheel-dir "$root/wheels" "$root/source" hatchling
printf '[global]\nno-index = true\nfind-links = /wheels\n' > "$root/etc/pip.conf"
cat > "$root/etc/systemd/system/trial.service" <<UNIT
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff
[Service]
Type=oneshot
WorkingDirectory=/source
ExecStart=/bin/sh tests/systemd/inside.sh
StandardOutput=append:/trial.log
StandardError=inherit
UNIT
for boot in first second; do
    timeout 600 systemd-nspawn --register=no --keep-unit --private-network --console=passive --quiet \
        --directory "$root" --boot systemd.unit=trial.service
    echo "The $boot boot has ended."
done
cat "$root/trial.log"
grep -qx 'ok: it starts by itself after a reboot, with its readings' "$root/trial.log"
