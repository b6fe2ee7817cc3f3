#!/usr/bin/env bash
# Stands in for Docker on the machines of machines_test.sh, and refuses what the manual does not use.
#
# As under Docker, a container has its own user, environment and root folder, and a private address
# behind the machine's, so that only published ports reach it. Its programs are those under test.
set -euo pipefail
state=$MACHINES/$MACHINE/docker
mkdir -p "$state/images" "$state/volumes" "$state/containers"

refuse() {
  echo "docker: $*" >&2
  exit 125
}

need_image() { [[ -f $state/images/$1 ]] || refuse "there is no image $1 on $MACHINE"; }

# connect NAMESPACE NUMBER [ADDRESS:PORTS:PORTS...]
connect() {
  local namespace=$1 number=$2 published address outer inner
  shift 2
  ip netns add "$namespace"
  ip link add "veth$number" type veth peer name eth0 netns "$namespace"
  ip address add "172.17.$number.1/24" dev "veth$number"
  ip link set "veth$number" up
  ip -n "$namespace" -batch - <<END
link set lo up
link set eth0 up
address add 172.17.$number.2/24 dev eth0
route add default via 172.17.$number.1
END
  echo 1 >/proc/sys/net/ipv4/ip_forward
  nft "add table ip docker
       add chain ip docker in { type nat hook prerouting priority -100; }
       add chain ip docker out { type nat hook postrouting priority 100; }
       add rule ip docker out ip saddr 172.17.$number.2 masquerade"
  for published in "$@"; do
    IFS=: read -r address outer inner <<<"$published"
    [[ $outer == "$inner" ]] || refuse "ports are published under their own numbers"
    nft "add rule ip docker in ip daddr $address tcp dport $outer dnat to 172.17.$number.2"
  done
}

# Runs a command in the container that the variables of run() describe.
enter() {
  local root=$container/root folder source target mode
  mkdir -p "$root"/{opt,var/lib/millrace}
  install -d -m 1777 "$root/tmp"
  for folder in /bin /dev /etc /lib /lib64 /proc /usr; do
    [[ -d $folder ]] || continue
    mkdir -p "$root$folder"
    mount --rbind "$folder" "$root$folder"
  done
  mount --bind "$MACHINES/programs" "$root/opt"
  for folder in "${volumes[@]}"; do
    IFS=: read -r source target mode <<<"$folder"
    if [[ $source != /* ]]; then
      source=$state/volumes/$source
      install -d -o 7400 -g 7400 "$source"
    fi
    mkdir -p "$root$target"
    mount --bind -o "${mode:-rw}" "$source" "$root$target"
  done
  exec nsenter --net="/run/netns/$namespace" chroot --userspec="$user" --groups= "$root" \
    env -i -C "$workdir" PATH=/opt:/usr/bin "${variables[@]}" "$@"
}

run() {
  local user=7400:7400 workdir=/ detach=false name=$RANDOM volumes=() variables=() ports=()
  while [[ $1 == -* ]]; do
    case $1 in
      -d) detach=true ;;
      --rm) ;;
      --restart) shift ;;
      --name) name=$2 && shift ;;
      --user) user=$2 && shift ;;
      -w) workdir=$2 && shift ;;
      -v) volumes+=("$2") && shift ;;
      -e) variables+=("$2") && shift ;;
      -p) ports+=("$2") && shift ;;
      *) refuse "unknown flag $1" ;;
    esac
    shift
  done
  need_image "$1"
  case $1 in
    millrace-services) variables=(MILLRACE_DIR=/var/lib/millrace "${variables[@]}") && shift ;;
    millrace-cli) set -- millrace "${@:2}" ;;
  esac
  local container=$state/containers/$name namespace=$MACHINE-$name
  mkdir "$container"
  connect "$namespace" "$(find "$state/containers" -mindepth 1 -maxdepth 1 | wc -l)" "${ports[@]}"
  declare -p state container namespace user workdir volumes variables >"$container/settings"
  $detach || exec "$0" exec "$name" "$@"
  "$0" exec "$name" "$@" >"$MACHINES/logs/$namespace" 2>&1 </dev/null &
  echo $! >"$container/pid"
}

case $1 in
  compose)
    [[ $2 == build ]] || refuse "unknown command compose $2"
    touch "$state"/images/millrace-{services,cli}
    ;;
  save) need_image "$2" && echo "$2" ;;
  load) read -r image && touch "$state/images/$image" ;;
  run) run "${@:2}" ;;
  exec) exec unshare --mount "$0" enter "${@:2}" ;;
  enter)
    # shellcheck source=/dev/null
    source "$state/containers/$2/settings"
    enter "${@:3}"
    ;;
  kill) kill -KILL "$(cat "$state/containers/$2/pid")" ;;
  *) refuse "unknown command $1" ;;
esac
