#!/usr/bin/env bash
# reference_test.sh PROGRAMS: fails if the programs have a name that the manual lacks, or if a link
# between the manual's pages leads nowhere.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck source=../support/checks.sh
source "$root/tests/support/checks.sh"
programs=$(realpath "${1:?give the folder with the programs}")
cd "$root"

"$root/tests/manual/flags_page.sh" "$programs" | diff docs/flags.md - ||
  fail "docs/flags.md is out of date; run: tests/manual/flags_page.sh build/bin >docs/flags.md"

# has NAME PATTERN PAGE...: prints the name unless one of the pages matches.
has() { grep -qE -e "$2" "${@:3}" || echo "$1"; }

missing_names() {
  local kind name
  while IFS=: read -r kind name; do
    name=${name# }
    case $kind in
      command) [[ $name != "millrace "* ]] || has "$name" "\`${name#millrace }[\` ]" docs/commands.md ;;
      "scenario key") has "$name" "[\`.[]${name##*.}[]\` .]|(^| )${name##*.} = " docs/scenarios.md ;;
      "metric of "*)
        [[ $name == *" "* ]] || has "$name" "[\`_]$(sed -E \
          's/^millrace_(gateway_|chunkserver_|edge_)?//; s/(_seconds)_(bucket|count|sum)$/\1/' <<<"$name")[\`{]" docs/*.md
        ;;
      "route of "*) has "$name" "\`$(grep -oE '^/[a-z]*' <<<"$name")" docs/{gateway,monitoring}.md ;;
      "variable of compose") has "$name" "\`($name|_${name#MILLRACE_}|_${name#MILLRACE_EDGE_})[\`=]" docs/*.md ;;
    esac
  done <<<"$1"
  sed -n 's/.*- alert: //p' docker/monitoring/alerts.yml | while read -r name; do
    has "$name" "\`$name\`" docs/troubleshooting.md
  done
}

# As GitHub makes them from a page's headings.
anchors_of() { sed -nE 's/^#+ //p' "$1" | tr '[:upper:] ' '[:lower:]-' | tr -cd 'a-z0-9_\n-'; }

broken_links() {
  local page link target
  for page in ./*.md docs/*.md; do
    { grep -oE '\]\([^): ]+\)' "$page" || true; } | sed -E 's/^..//; s/.$//' | while read -r link; do
      target=$page
      [[ $link == \#* ]] || target=$(dirname "$page")/${link%%#*}
      if [[ ! -e $target ]] || { [[ $link == *#* ]] && ! grep -qxF -e "${link#*#}" <(anchors_of "$target"); }; then
        echo "$page: $link"
      fi
    done
  done
  for page in docs/*.md; do
    [[ $page == docs/README.md ]] || has "docs/README.md: no link to $page" "\(${page#docs/}" docs/README.md
  done
}

names=$("$root/tests/released/list_names.sh" "$programs")
expect "what the manual lacks" "" "$(missing_names "$names")"
expect "the broken links" "" "$(broken_links)"
step "passed"
