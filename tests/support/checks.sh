# shellcheck shell=bash
# What the tests that are shell scripts share.

step() { printf '[%3d s] %s\n' "$SECONDS" "$*"; }

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect WHAT WANTED FOUND
expect() { [[ $3 == "$2" ]] || fail "$1 should be '$2', and is '$3'"; }

# await WHAT COMMAND...: runs the command until it succeeds, for at most two minutes.
await() {
  local what=$1 deadline=$((SECONDS + 120))
  shift
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "waited in vain until $what"
    sleep 0.5
  done
}

# copy_checkout_to FOLDER: copies the checkout at $root, with uncommitted changes, but no ignored file.
copy_checkout_to() {
  mkdir -p "$1"
  git -C "${root:?}" ls-files -z --cached --others --exclude-standard |
    tar -C "$root" --null --ignore-failed-read -T - -cf - | tar -C "$1" -xf -
}

# first_block LANGUAGE PAGE: the first block that is fenced as that language.
first_block() { awk -v fence="\`\`\`$1" '$0 == fence {on = 1; next} on && /^```/ {exit} on' "$2"; }

# Eight seconds, in which no two frames are alike.
make_video() {
  ffmpeg -nostdin -v error -f lavfi -i testsrc2=size=320x180:rate=25:duration=8 \
    -c:v libx264 -preset ultrafast -g 25 -pix_fmt yuv420p "file:$1"
}

# A checksum of all the decoded frames of a file or a URL.
frames_of() { ffmpeg -nostdin -v error -i "$1" -map 0:v -fps_mode passthrough -f md5 -; }

# A TCP port that nothing on this machine has, below those that the kernel hands out.
free_port() {
  local port
  while port=$((20000 + SRANDOM % 12000)) &&
    grep -qs "$(printf ':%04X ' "$port")" /proc/net/tcp /proc/net/tcp6; do :; done
  echo "$port"
}
