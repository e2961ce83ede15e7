# The start of each script that runs on a host, under /bin/sh. session.ts sets $mark, $use_sudo and $only_folder.
# Lines that start with $mark are ours; whatever else the host prints, such as a profile's greeting, is skipped.

PATH=$PATH:/usr/bin:/bin:/usr/sbin:/sbin:/usr/local/bin
LC_ALL=C
export PATH LC_ALL
own_umask=$(umask)
umask 077
cd /

say() { printf '\n%s %s\n' "$mark" "$*"; }
fail() {
  say failed "$*"
  exit 1
}

libc=gnu
if [ -e /etc/alpine-release ]; then
  libc=musl
elif [ ! -e /lib64/ld-linux-x86-64.so.2 ] && [ ! -e /lib/ld-linux-aarch64.so.1 ]; then
  for loader in /lib/ld-musl-*; do [ -e "$loader" ] && libc=musl; done
fi
say machine "$(uname -sm) $libc ${SSH_CONNECTION-}"

# A relative path starts in the home folder.
full_path() { case $1 in /*) printf %s "$1" ;; *) printf %s "$HOME/${1#"~/"}" ;; esac }

# Calls a function with each folder that may hold Brig's files, until it succeeds.
first_folder() {
  if [ -n "$only_folder" ]; then
    "$1" "$(full_path "$only_folder")"
    return
  fi
  [ -d "${HOME-}" ] && "$1" "$HOME/.cache/brig/collect" && return
  user=$(id -u)
  "$1" "/var/tmp/brig-$user" || "$1" "/tmp/brig-$user"
}

# Any user could have created a folder in /tmp, and its content may be run as root, so check the owner.
is_ours() { [ -d "$1" ] && [ -O "$1" ] && { [ -n "$only_folder" ] || [ ! -L "$1" ]; }; }

has_room() { # FOLDER BYTES
  free=$(df -Pk "$1" 2>/dev/null | awk 'END { for (i = 2; i <= NF; i++) if ($i ~ /%$/) print $(i - 1) }')
  [ -z "$free" ] || [ "$free" -gt $(($2 / 1024)) ]
}

is_intact() { # FILE SIZE SHA256
  [ -f "$1" ] && [ -r "$1" ] && [ "$(wc -c <"$1")" -eq "$2" ] || return
  for tool in sha256sum sha256 'shasum -a 256'; do
    found=$($tool <"$1" 2>/dev/null) || continue
    [ "${found%% *}" = "$3" ]
    return
  done
  return 0
}

as_wanted_user() {
  if [ -n "$use_sudo" ] && [ "$(id -u)" != 0 ]; then sudo -n "$@"; else "$@"; fi </dev/null
}
