#!/bin/sh
# Packs a binary as a Debian package: deb.sh BINARY VERSION ARCHITECTURE OUTPUT
set -eu
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"

install -D -m 755 "$1" "$root/usr/bin/cairn"
install -D -m 644 -t "$root/lib/systemd/system" deploy/*.service
install -D -m 644 -t "$root/usr/share/doc/cairn" README.md CHANGELOG.md docs/*.md deploy/alerts.yml
install -m 644 LICENSE "$root/usr/share/doc/cairn/copyright"
install -d "$root/etc/cairn" "$root/DEBIAN" "$root/usr/share/bash-completion/completions"
bin/cairn completion bash >"$root/usr/share/bash-completion/completions/cairn"

# A Debian version starts with a digit, and a bare commit is no release.
case $2 in
v[0-9]*) version=${2#v} ;;
*) version=0~$2 ;;
esac
cat >"$root/DEBIAN/control" <<END
Package: cairn
Version: $(echo "$version" | tr - +)
Architecture: $3
Maintainer: The Cairn authors
Section: science
Priority: optional
Depends: passwd
Recommends: ca-certificates
Description: DataONE federation of research data repositories
 Coordinating Nodes, Member Nodes and a client in one binary. The systemd
 units cairn-cn and cairn-mn are installed but not started.
END
cat >"$root/DEBIAN/postinst" <<'END'
#!/bin/sh
set -e
id cairn >/dev/null 2>&1 || useradd --system --home-dir /var/lib/cairn --shell /usr/sbin/nologin cairn
[ ! -d /run/systemd/system ] || systemctl daemon-reload
END
chmod 755 "$root/DEBIAN/postinst"
dpkg-deb --root-owner-group -Zgzip --build "$root" "$4"
