#!/usr/bin/env bash
# enter.sh [--offline] [--bind FOLDER PLACE]... SYSTEM COMMAND...
#
# Runs a command as root in the system that is unpacked in the folder SYSTEM, starting in its /src.
# --bind shows a folder of this machine at a place in that system. With --offline, the command has
# a loopback interface of its own and no other network. Its mounts and processes end with it.
set -euo pipefail

if (($$ != 1)); then
  namespaces=(--mount --pid --ipc)
  [[ ${1:-} != --offline ]] || namespaces+=(--net)
  exec unshare "${namespaces[@]}" --fork --kill-child bash "$0" "$@"
fi

if [[ $1 == --offline ]]; then
  ip link set lo up
  shift
fi
folders=() places=()
while [[ $1 == --bind ]]; do
  folders+=("$2") places+=("$3")
  shift 3
done
system=$(realpath "$1")
shift

mount --bind "$system" "$system"
mount -t proc proc "$system/proc"
mount --rbind /dev "$system/dev"
mount --rbind /sys "$system/sys"
for index in "${!folders[@]}"; do
  mount --mkdir --bind "${folders[index]}" "$system${places[index]}"
done

# Not chroot: the kernel denies user namespaces to a process in one, and some tests make them.
mkdir -p "$system/src"
cd "$system"
pivot_root . mnt
hash -r
umount --lazy /mnt
cd /src
# This shell stays as process 1, which has to collect the servers that a command leaves to it.
env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin TERM="${TERM:-dumb}" "$@" || exit
