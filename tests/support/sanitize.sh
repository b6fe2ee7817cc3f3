#!/usr/bin/env bash
# Runs the tests of a build that has a sanitizer, and fails on a report from any process: the
# servers are detached, so theirs would not fail a test. Usage: sanitize.sh BUILD [CTEST ARGS]
set -euo pipefail
build=$1
shift
reports=$build/reports
rm -rf "$reports" && mkdir "$reports"

export ASAN_OPTIONS=log_path=$reports/address
export UBSAN_OPTIONS=log_path=$reports/undefined:print_stacktrace=1
# Debian's RocksDB is not instrumented, so its own atomics would be invisible and look like races.
export TSAN_OPTIONS=log_path=$reports/thread:ignore_noninstrumented_modules=1
ASAN_SYMBOLIZER_PATH=$(command -v llvm-symbolizer-16 || command -v llvm-symbolizer)
export ASAN_SYMBOLIZER_PATH
TSAN_OPTIONS+=:external_symbolizer_path=$ASAN_SYMBOLIZER_PATH

status=0
ctest --test-dir "$build" --output-on-failure --no-tests=error --timeout 1200 \
  --parallel "$(nproc)" "$@" || status=$?
if compgen -G "$reports/*" >/dev/null; then
  grep --no-filename SUMMARY "$reports"/* | sort | uniq --count
  echo "sanitize: the reports are in $reports"
  exit 1
fi
echo "sanitize: no process reported anything"
exit "$status"
