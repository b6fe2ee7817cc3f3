# shellcheck shell=bash
# What the test's images are built from: a Debian base, with or without a registry, and a cache.

# shellcheck source=../support/debian.sh
source "$(dirname "${BASH_SOURCE[0]}")/../support/debian.sh"

# Makes the image $1: Debian's slim image, or its like where that cannot be pulled. It is of this
# machine's release, so that the compiler is the one that filled the cache. Every image that is
# built on it inherits the label $2, by which remove_images finds it.
make_base_image() {
  local name=$1 label="LABEL millrace.test=$2" release=bookworm
  ! grep -qsx VERSION_CODENAME=trixie /etc/os-release || release=trixie
  local official=debian:$release-slim
  if docker image inspect $official >/dev/null 2>&1 ||
    timeout 120 docker pull --quiet $official >/dev/null 2>&1; then
    printf '%s\n' "FROM $official" "$label" | docker build --quiet --tag "$name" - >/dev/null
  else
    step "$official cannot be pulled, so mmdebstrap makes a base image"
    bootstrap_debian $release - --format=tar | docker import --change "$label" - "$name" >/dev/null
  fi
}

# Lets the image's build, in the checkout $1, take its objects from this machine's ccache.
#
# The image may have a later patch of libc's headers than this machine, so the entries must leave
# system headers out. The macro makes ccache write new entries, though for the objects that it has.
# Such entries fit one path alone, since unity files name their sources in full.
seed_ccache() (
  cd "$1" && mkdir .ccache || exit
  {
    echo "[ -d ${1@Q} ] || { mkdir -p ${1@Q} && cp -a . ${1@Q} && cd ${1@Q}; }"
    echo "export CCACHE_REMOTE_STORAGE=file:${1@Q}/.ccache CCACHE_SLOPPINESS=system_headers"
    echo "export CXXFLAGS='${CXXFLAGS:-} -DCCACHE_SEED'"
    echo "export RUN_PRESET=${RUN_PRESET:-default}"
    for variable in LANG LC_ALL LC_CTYPE LC_MESSAGES; do # These are in ccache's keys.
      if [[ -v $variable ]]; then echo "export $variable=${!variable@Q}"; else echo "unset $variable"; fi
    done
  } >.ccache/use.sh
  # shellcheck source=/dev/null
  source .ccache/use.sh
  CXX=$(./run compiler) cmake --preset "$RUN_PRESET" -DMILLRACE_TESTS=OFF &&
    CCACHE_RESHARE=1 cmake --build build --parallel "$(nproc)" --target programs
)

remove_images() { docker image prune --all --force --filter "label=millrace.test=$1" >/dev/null; }
