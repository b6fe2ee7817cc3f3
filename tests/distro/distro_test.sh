#!/usr/bin/env bash
# distro_test.sh [--keep] [RELEASE...]: does what a new user does, on a fresh Debian of each release.
#
# The releases run side by side, each in a system that mmdebstrap makes in a temporary folder.
# CXX, RUN_PRESET and MILLRACE_TEST_DATA are passed on.
# Downloaded packages, compiled objects and the logs are kept in ~/.cache/millrace/distro.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck source=../support/checks.sh
source "$root/tests/support/checks.sh"
# shellcheck source=../support/debian.sh
source "$root/tests/support/debian.sh"

keep=false
[[ ${1:-} != --keep ]] || { keep=true && shift; }
(($# > 0)) || set -- 12 13
((EUID == 0)) || fail "making a system needs root; run: sudo ./run distro-test"
caches=${XDG_CACHE_HOME:-$HOME/.cache}/millrace/distro
scratch=$(mktemp -d -t millrace-distro.XXXXXX)
chmod 755 "$scratch"  # apt downloads as a user of its own.
declare -A jobs

clean_up() {
  local job
  for job in "${jobs[@]}"; do kill -KILL -- "-$job" 2>/dev/null || true; done
  wait
  if $keep; then
    echo "To enter a system, run: tests/distro/enter.sh $scratch/RELEASE bash"
  else
    rm -rf --one-file-system "$scratch"
  fi
}
trap clean_up EXIT
trap 'exit 130' INT TERM

test_release() {
  local release=$1 system=$scratch/$1 cache=$caches/$1 enter=$root/tests/distro/enter.sh command
  local mounts=(--bind "$cache/packages" /var/cache/apt/archives --bind "$cache/ccache" /root/.cache/ccache)
  local settings=("CXX=${CXX:-}" "RUN_PRESET=${RUN_PRESET:-default}") words
  if [[ -d ${MILLRACE_TEST_DATA:-} ]]; then
    mounts+=(--bind "$MILLRACE_TEST_DATA" /data)
    settings+=(MILLRACE_TEST_DATA=/data)
  fi

  step "$release: a fresh system" >&3
  bootstrap_debian "$release" "$system"
  cp /etc/hosts /etc/resolv.conf "$system/etc/"
  # As in Debian's container images, installing a package starts no service.
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$system/usr/sbin/policy-rc.d"
  copy_checkout_to "$system/src"

  # These two install packages. The rest runs offline, so that the releases share no port.
  for command in build "test --show-only"; do
    step "$release: ./run $command" >&3
    read -ra words <<<"$command"
    "$enter" "${mounts[@]}" "$system" env "${settings[@]}" ./run "${words[@]}"
  done
  local status=0
  for command in demo test package-test; do
    step "$release: ./run $command" >&3
    "$enter" --offline "${mounts[@]}" "$system" env "${settings[@]}" ./run "$command" ||
      { step "$release: ./run $command FAILED" >&3 && status=1; }
  done
  return $status
}

set -m # Each release gets a process group, by which clean_up ends it.
for release in "$@"; do
  [[ $release =~ ^[a-z0-9]+$ ]] || fail "'$release' is no Debian release; give 12, 13 or a code name"
  release=$(debian_codename "$release")
  [[ ! -v jobs[$release] ]] || continue
  mkdir -p "$caches/$release"/{packages/partial,ccache}
  test_release "$release" 3>&1 </dev/null >"$caches/$release/log" 2>&1 &
  jobs[$release]=$!
done
set +m

failed=()
for release in "${!jobs[@]}"; do
  if wait "${jobs[$release]}"; then
    step "$release: $(grep 'tests passed' "$caches/$release/log")"
  else
    failed+=("$caches/$release/log")
    tail -n 30 "$caches/$release/log"
  fi
  unset "jobs[$release]"
done
((${#failed[@]} == 0)) || fail "see ${failed[*]}"
step "passed"
