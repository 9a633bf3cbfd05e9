#!/bin/sh
# Makes this host a Cairn node that systemd runs. Running it again updates the node.
#
#   provision.sh cn BINARY SECRET_FILE ID=cn1 HTTP=10.0.0.1:8400 ...
#   provision.sh mn BINARY TOKEN_FILE  ID=urn:node:lake CN=http://10.0.0.1:8400/cn ...
#
# Each NAME=VALUE sets a flag of `cairn cn` or `cairn mn`. With DESTDIR set, the
# files go under that directory, and no user or service is touched.
set -eu

case "${1:-}:$#" in
cn:[0-2] | mn:[0-2]) credential= ;;
cn:*) credential=secret ;;
mn:*) credential=token ;;
*) credential= ;;
esac
if [ -z "$credential" ]; then
	sed -n '2,8s/^# \{0,1\}//p' "$0" >&2
	exit 2
fi
role=$1 binary=$2 source=$3 root=${DESTDIR:-}
shift 3

data=
for setting; do
	case $setting in
	DATA=/*) data=${setting#DATA=} ;;
	DATA=*)
		echo "provision.sh: systemd cannot wait for the mount of $setting; give an absolute path" >&2
		exit 2
		;;
	esac
done

cmp -s "$binary" "$root/usr/bin/cairn" || install -D -m 755 "$binary" "$root/usr/bin/cairn"
install -D -m 644 "$(dirname "$0")/cairn-$role.service" "$root/etc/systemd/system/cairn-$role.service"
install -d "$root/etc/cairn"
cmp -s "$source" "$root/etc/cairn/$credential" || install -m 600 "$source" "$root/etc/cairn/$credential"
printf 'CAIRN_%s\n' "$@" >"$root/etc/cairn/$role.env"

# The node must not start on the empty directory beneath a disk that is not mounted yet.
dropin=$root/etc/systemd/system/cairn-$role.service.d/data-mount.conf
rm -f "$dropin"
if [ -n "$data" ]; then
	install -d "$(dirname "$dropin")"
	printf '[Unit]\nRequiresMountsFor="%s"\n' "$data" | sed 's/%/%%/g' >"$dropin"
fi
[ -z "$root" ] || exit 0

id cairn >/dev/null 2>&1 || useradd --system --home-dir /var/lib/cairn --shell /usr/sbin/nologin cairn
chown cairn: "/etc/cairn/$credential"
systemctl daemon-reload
systemctl enable "cairn-$role"
systemctl restart "cairn-$role"
