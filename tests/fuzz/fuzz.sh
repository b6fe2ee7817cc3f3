#!/usr/bin/env bash
# fuzz.sh FOLDER [SECONDS [TARGET...]]: runs the targets of the fuzzer that was built in the folder,
# all at once. Each keeps its corpus, its log and what it finds there.
#
# In place of SECONDS, `replay` runs each input of the corpus once, and `save` shrinks the corpus
# and stores it in corpus.tar.xz beside this script, from which every run starts.
set -euo pipefail
stored=$(realpath "$(dirname "${BASH_SOURCE[0]}")")/corpus.tar.xz
cd "$1"
action=${2:-600} targets=("${@:3}")
case $action in
  replay) options=(-runs=0) ;;
  save) options=(-merge=1) ;;
  *[!0-9]* | 0*) echo "fuzz: '$action' is not a number of seconds, replay or save" >&2 && exit 2 ;;
  *) options=(-max_total_time="$action") ;;
esac
((${#targets[@]} > 0)) || mapfile -t targets < <(bin/millrace-fuzz)
((${#targets[@]} > 0)) || { echo "fuzz: the fuzzer lists no target" >&2 && exit 1; }
for target in "${targets[@]}"; do
  bin/millrace-fuzz | grep -qxF -- "$target" ||
    { echo "fuzz: there is no target '$target', only: $(bin/millrace-fuzz | xargs)" >&2 && exit 2; }
done
tar -xf "$stored"

declare -A pids
trap 'kill "${pids[@]}"; exit 130' INT TERM
for target in "${targets[@]}"; do
  folders=("corpus/$target")
  [[ $action != save ]] || folders=("smaller/$target" "corpus/$target")
  rm -rf "smaller/$target"
  mkdir -p "${folders[@]}"
  FUZZ_TARGET=$target bin/millrace-fuzz "${options[@]}" -max_len=2048 -timeout=60 \
    -print_final_stats=1 -artifact_prefix="$target-" "${folders[@]}" >"$target.log" 2>&1 &
  pids[$target]=$!
done

status=0
for target in "${targets[@]}"; do
  verdict="nothing found"
  wait "${pids[$target]}" || { verdict="FOUND SOMETHING: see $PWD/$target.log" && status=1; }
  if [[ $action == save ]]; then
    ((status != 0)) || { rm -r "corpus/$target" && mv "smaller/$target" corpus/; }
    inputs=$(find "corpus/$target" -type f | wc -l)
  else
    inputs=$(sed -n 's/^stat::number_of_executed_units: *//p' "$target.log")
  fi
  printf '%-10s %10s inputs, %s\n' "$target" "$inputs" "$verdict"
done
if [[ $action == save ]] && ((status == 0)); then
  tar --sort=name --mtime=@0 --owner=0 --group=0 --numeric-owner -cJf "$stored" corpus
fi
exit $status
