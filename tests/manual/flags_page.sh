#!/usr/bin/env bash
# flags_page.sh PROGRAMS: prints docs/flags.md, from the --help of the programs in that folder.
set -euo pipefail
shopt -s inherit_errexit
PATH=$(realpath "${1:?give the folder with the programs}"):$PATH

# The help of a command and of each command under it, after a line "= COMMAND".
helps() {
  local help command
  help=$("$@" --help)
  grep -q '^Commands:' <<<"$help" || printf '= %s\n%s\n' "$*" "$help"
  sed -nE '/^Commands:/,/^$/s/^  ([a-z0-9-]+) .*/\1/p' <<<"$help" | while read -r command; do
    helps "$@" "$command"
  done
}

cat <<'END'
<!-- Written by tests/manual/flags_page.sh. Change the programs' help, and run it again. -->
# Flags and variables

This page lists what `--help` prints for each command. A flag overrides its variable.
[Commands](commands.md) says how times and sizes are written.
END

{
  for program in millrace millrace-coordinator millrace-chunkserver; do helps $program; done
  helps millrace-coordinator move-catalog
} | awk '
  function cell(text) { gsub(/\|/, "\\|", text); return text }
  function keep(flag, meaning,    variable) {
    if (flag ~ /^(-h,--help|--version)$/) return
    if (match(meaning, / \[\$[A-Z0-9_]+\]$/)) {
      variable = "`" substr(meaning, RSTART + 3, RLENGTH - 4) "`"
      meaning = substr(meaning, 1, RSTART - 1)
    }
    row[count, ++rows[count]] = "| `" cell(flag) "` | " variable " | " cell(meaning) " |"
    uses[row[count, rows[count]]]++
  }
  function is_shared(line) { return uses[line] >= 4 && line ~ /^\| `--/ }

  /^= / { name[++count] = substr($0, 3); getline summary[count]; listing = 0; next }
  /^(Positionals|Options):/ { listing = 1; next }
  /^$/ { listing = 0 }
  # A meaning begins in column 33. After a flag too long for that, it is on the next line.
  listing && long != "" { keep(long, substr($0, 33)); long = ""; next }
  listing && substr($0, 32, 1) != " " { long = substr($0, 3); next }
  listing { flag = substr($0, 3, 30); sub(/ +$/, "", flag); keep(flag, substr($0, 33)) }

  END {
    header = "\n| Argument | Variable | Meaning |\n|---|---|---|"
    print "\n## Shared flags\n" header
    for (c = 1; c <= count; ++c)
      for (r = 1; r <= rows[c]; ++r)
        if (is_shared(row[c, r]) && !printed[row[c, r]]++) print row[c, r]
    for (c = 1; c <= count; ++c) {
      sub(/\.$/, "", summary[c])
      print "\n## `" name[c] "`\n\n" summary[c] "."
      own = shared = ""
      for (r = 1; r <= rows[c]; ++r) {
        split(row[c, r], words, /[` ]+/)
        if (is_shared(row[c, r])) shared = shared (shared == "" ? "" : ", ") "`" words[2] "`"
        else own = own "\n" row[c, r]
      }
      if (own != "") print header own
      if (shared != "") print "\nShared flags: " shared "."
    }
  }'
