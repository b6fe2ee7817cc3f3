#!/usr/bin/env bash
# Runs a command on one of the machines of machines_test.sh, with its network, name, /etc and home.
# Usage: on_machine.sh HOST COMMAND...
set -euo pipefail
machine=${MACHINES:?}/$1
[[ -d $machine ]] || { echo "there is no machine $1" >&2 && exit 255; }
export MACHINE=$1
shift
# shellcheck disable=SC2016
exec nsenter --net="/run/netns/$MACHINE" unshare --mount --propagation unchanged --uts bash -ec '
  mount --bind "$0/etc" /etc
  hostname "$MACHINE"
  cd "$0/home"
  exec "$@"' "$machine" "$@"
