#!/bin/sh
# Makes a private CA, the broker's certificate and random passwords. docs/deployment.md installs them.
set -eu

if [ $# -ne 2 ]; then
    echo "usage: $0 NEW_FOLDER HOST   (HOST: the name or IP address by which the floor reaches the broker)" >&2
    exit 2
fi
folder=$1
host=$2
case $host in
    "" | *[!A-Za-z0-9.:-]*) echo "error: '$host' is not a host name or an IP address" >&2; exit 2 ;;
    *:*) name=IP:$host ;;
    *[!0-9.]*) name=DNS:$host ;;
    *) name=IP:$host ;;
esac
if [ -e "$folder" ]; then
    echo "error: $folder exists; new secrets would lock out everyone who has the old ones" >&2
    exit 1
fi

umask 077
mkdir -p "$folder/broker"
cp "$(dirname "$0")/mosquitto/acl" "$folder/broker/acl"
cd "$folder"

certificate() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 3650 "$@"
}
certificate -subj "/CN=loomd CA" -keyout ca.key -out ca.crt -addext keyUsage=critical,keyCertSign
# "mosquitto" is the broker's name inside Compose.
certificate -subj "/CN=loomd broker" -keyout broker/broker.key -out broker/broker.crt -CA ca.crt -CAkey ca.key \
    -addext basicConstraints=CA:false -addext extendedKeyUsage=serverAuth \
    -addext "subjectAltName=$name,DNS:localhost,DNS:mosquitto"
cp ca.crt broker/

for user in loomd planner erp viewer; do
    openssl rand -hex 16 > "$user.password"
    echo "$user:$(cat "$user.password")" >> broker/passwords
done
openssl rand -hex 16 > grafana.password
# Containers read these under users of their own. On this machine the folder's mode keeps others out.
chmod 644 ca.crt loomd.password grafana.password
echo "Made $folder. Keep ca.key and the passwords safe; clients need ca.crt."
