#!/usr/bin/env bash
# list_names.sh PROGRAMS [CHECKOUT]: prints the names that users can rely on, one to a line, by
# asking the programs in the folder PROGRAMS. The paths under docker/ are those of the checkout.
set -euo pipefail
shopt -s inherit_errexit
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# shellcheck source=../support/checks.sh
source "$root/tests/support/checks.sh"

PATH=$(realpath "${1:?give the folder with the programs}"):$PATH
checkout=$(realpath "${2:-$root}")
unset "${!MILLRACE_@}"
export LC_ALL=C no_proxy='*'
scratch=$(mktemp -d)
trap 'millrace cluster down --dir "$scratch/cluster" >/dev/null 2>&1; rm -rf "$scratch"' EXIT
trap 'exit 130' INT TERM
cd "$scratch"

prefixed() { sed "s|^|$1: |"; }

# The flags and variables in a command's help, and in that of the commands under it.
list_flags() {
  local help command
  help=$("$@" --help)
  echo "command: $*"
  sed -nE 's/^  (-[a-z],)?(--[a-z0-9-]+).*/\2/p' <<<"$help" | prefixed "flag of $*"
  { grep -oE 'MILLRACE_[A-Z_]+' <<<"$help" || true; } | prefixed "variable of $*"
  sed -nE '/^Commands:/,/^$/s/^  ([a-z-]+) .*/\1/p' <<<"$help" | while read -r command; do
    list_flags "$@" "$command"
  done
}

# choices WHAT COMMAND...: the command is given a wrong name, and its error lists the right ones.
choices() {
  { "${@:2}" 2>&1 || true; } | sed -n 's/.*choose from //p' | sed 's/, /\n/g' | prefixed "$1"
}

list_scenario_keys() {
  local section key
  : >empty.toml
  choices "scenario key" millrace sim empty.toml --set unknown=1
  for section in servers edge catalog load policy; do
    choices "scenario key" millrace sim empty.toml --set "$section.unknown=1"
  done
  printf '[[events]]\nunknown = 1\n' >event.toml
  choices "scenario key" millrace sim event.toml
  for key in policy.{placement,routing,scheduling} edge.{replication,eviction}; do
    choices "value of $key" millrace sim empty.toml --set "$key=unknown"
  done
}

keys_in() {
  jq -r 'paths | map(if type == "number" then "[]" else "." + . end) | join("")' | prefixed "$1"
}

# Runs a command of millrace with --json, and lists the keys of what it prints.
json() {
  local command=$1
  [[ $1 != @(cluster|plan) ]] || command+=" $2"
  millrace "$@" --json 2>errors | keys_in "JSON of $command" || fail "millrace $*: $(cat errors)"
}

list_json_of_studies() {
  local scenarios=$checkout/docker/scenarios few=(--set load.viewers=60 --set catalog.videos=4)
  json sim "$scenarios/demo.toml" "${few[@]}" --compare fixed
  json sim "$scenarios/edges.toml" "${few[@]}"
  json predict "$scenarios/demo.toml" "${few[@]}"
  json predict "$scenarios/edges.toml" "${few[@]}"
  json capacity "$scenarios/demo.toml" "${few[@]}" --compare fixed
  json optimize "$scenarios/demo.toml" "${few[@]}" --save-plan plan.json
  keys_in "key of a saved plan" <plan.json
  json delivery --servers 10 --requests 200 --sweep-spare-blocks 0,1 --sweep-split 1,2
  json plan sites "$scenarios/europe.csv" --max-delay 12
  json plan pools --servers 40 --code 1+2 --failure 1% --risk 1%
  json plan energy --delay 500ms --rate 20MB/s --utilization 0.8
  json plan delay "$scenarios/pooled_reads.toml" --set load.viewers=200
  json load "$scenarios/demo.toml" --set servers.count=3 --set catalog.code=2+1 \
    --set catalog.videos=1 --set catalog.length=8s --set load.viewers=5
  json secrets --dir secrets
}

edge_has_a_copy() { millrace edges --json | jq -e '.edges[0].stored_videos > 0'; }
is_active() { millrace reservations "$1" --json | jq -e '.reservations[0].state == "active"'; }

list_json_of_cluster() {
  printf 'from,to\na,b\n' >line.csv
  make_video clip.mp4
  json cluster up --dir cluster --servers 4 --edges 1 --zones 2 --topology line.csv --sites a,b
  keys_in "key of cluster.json" <cluster/cluster.json
  export MILLRACE_CLUSTER=$scratch/cluster
  json put clip.mp4 --name clip --code 2+1
  json put clip.mp4 --name file --code 2+1 --raw
  json play clip --speed 100 --startup-delay 0
  await "the edge has a copy" edge_has_a_copy
  json edges
  json reserve clip --id show --duration 1h --max-delay 1
  await "the reservation is active" is_active show
  json reservations
  json play clip --speed 100 --site a
  json get clip out --site a
  json stat clip
  json ls
  { millrace stat absent --json 2>/dev/null || true; } | keys_in "JSON of a failure"
  json status
  json link clip
  json scrub
  json recover --dry-run
}

list_json_of_removals() {
  json unreserve show
  json rm clip
  json drain origin-4
  kill "$(jq '.. | objects | select(.name == "origin-4") | .pid' cluster/cluster.json)"
  await "the server can be forgotten" sh -c 'millrace forget origin-4 --json >forgotten'
  keys_in "JSON of forget" <forgotten
  json cluster down --dir cluster
}

# routes SERVICE URL PATH...: those that answer, and the service's metrics with their labels.
routes() {
  local path
  for path in "${@:3}" /healthz /metrics; do
    if curl -fs -o answer "$2$path"; then echo "route of $1: $path"; fi
  done
  sed -E '/^#/d; s/="([^"\\]|\\.)*"//g; s/ [^ ]+$//' answer | while IFS='{,}' read -ra words; do
    printf '%s\n' "${words[0]}" "${words[@]/#/${words[0]} }" | sed 2d
  done | prefixed "metric of $1"
}

list_routes() {
  local dashboard gateway link
  dashboard=$(jq -r .dashboard cluster/cluster.json) gateway=$(jq -r .gateway cluster/cluster.json)
  routes coordinator "${dashboard%/}" / /targets
  routes gateway "$gateway" /videos/clip/index.m3u8 /files/file
  curl -fs -o targets "${dashboard%/}/targets"
  keys_in "JSON of /targets" <targets
  routes chunkserver "http://$(jq -r '.[0].targets[0]' targets)"
  link=$(millrace link clip)
  if curl -fs -o answer "$link"; then
    sed -E 's|^http://[^/]+(/[a-z]+/)[^/]+|route of gateway: \1PASS|' <<<"$link"
  fi
}

list_docker() {
  (cd "$checkout" && find docker -type f ! -path 'docker/reports/[!.]*') | prefixed path
  grep -ohE '\$\{[A-Z_0-9]+' "$checkout"/docker/{compose,templates}.yaml | cut -c3- |
    prefixed "variable of compose"
}

{
  for program in millrace millrace-coordinator millrace-chunkserver; do list_flags $program; done
  list_flags millrace-coordinator move-catalog
  list_scenario_keys
  list_json_of_studies
  list_json_of_cluster
  list_routes
  list_json_of_removals
  list_docker
} >names
sort -u names
