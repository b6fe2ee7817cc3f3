#!/usr/bin/env bash
# names_test.sh PROGRAMS: fails if the programs in that folder lack a name that a release had.
# Each file NUMBER.txt here is what list_names.sh printed for that release.
set -euo pipefail
here=$(dirname "${BASH_SOURCE[0]}")
# shellcheck source=../support/checks.sh
source "$here/../support/checks.sh"

names=$("$here/list_names.sh" "${1:?give the folder with the programs}")
export LC_ALL=C
released=$(sort -u "$here"/[0-9]*.txt)
gone=$(comm -23 - <(echo "$names") <<<"$released")
[[ -z $gone ]] || fail "these released names are gone; bring them back, or add aliases:"$'\n'"$gone"
step "all $(wc -l <<<"$released") released names are still there"
