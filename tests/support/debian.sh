# shellcheck shell=bash
# Makes a fresh Debian from the mirror and the proxy that this machine's apt uses.

# The code name of a release that is given by its number or by its code name.
debian_codename() {
  case $1 in
    12) echo bookworm ;;
    13) echo trixie ;;
    *) echo "$1" ;;
  esac
}

# debian_sources CODENAME: this machine's Debian sources, with their suites changed to that release.
debian_sources() {
  # shellcheck disable=SC2016  # These are apt's variables.
  apt-get indextargets --format '$(REPO_URI) $(CODENAME)' \
    'Created-By: Packages' 'Origin: Debian' 'Component: main' |
    sed -E "s/ [a-z]+(-security|-updates)?\$/ $1\\1 main/; s/^/deb /" | grep ' main$' | sort -u
}

# bootstrap_debian CODENAME TARGET [OPTION...]: the target and the options are mmdebstrap's.
bootstrap_debian() {
  local sources
  sources=$(debian_sources "$1") ||
    fail "this machine's apt knows no Debian mirror; run apt-get update, on a Debian system"
  mmdebstrap --quiet --variant=minbase --dpkgopt=force-unsafe-io \
    --dpkgopt='path-exclude=/usr/share/'{doc,info,locale,man}'/*' \
    --aptopt="$(echo 'Acquire::Languages "none";' && apt-config dump Acquire::http Acquire::https)" \
    "${@:3}" "$1" "$2" - <<<"$sources"
}
