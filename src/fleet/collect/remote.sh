# Runs on each host under /bin/sh, and talks with session.ts, which sets $mark, $use_sudo, $only_folder and "$@".
# Lines that start with $mark are ours; whatever else the host prints, such as a profile's greeting, is skipped.

PATH=$PATH:/usr/bin:/bin:/usr/sbin:/sbin:/usr/local/bin
LC_ALL=C
export PATH LC_ALL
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
read -r name size sum || exit 1

# Calls a function with each folder that may hold the executable, until it succeeds.
first_folder() {
  if [ -n "$only_folder" ]; then
    case $only_folder in /*) "$1" "$only_folder" ;; *) "$1" "$HOME/${only_folder#"~/"}" ;; esac
    return
  fi
  [ -d "${HOME-}" ] && "$1" "$HOME/.cache/brig/collect" && return
  user=$(id -u)
  "$1" "/var/tmp/brig-$user" || "$1" "/tmp/brig-$user"
}

# Any user could have created a folder in /tmp, and its content may be run as root, so check the owner.
is_ours() { [ -d "$1" ] && [ -O "$1" ] && { [ -n "$only_folder" ] || [ ! -L "$1" ]; }; }

holds_executable() {
  file=$1/$name
  is_ours "$1" && [ -O "$file" ] && [ -x "$file" ]
}

can_take_executable() {
  file=$1/$name
  mkdir -p "$1" 2>/dev/null && is_ours "$1" && part=$(mktemp "$1/.part.XXXXXX" 2>/dev/null) || return
  free=$(df -Pk "$1" 2>/dev/null | awk 'END { for (i = 2; i <= NF; i++) if ($i ~ /%$/) print $(i - 1) }')
  # Only running something shows that the disk is not mounted noexec.
  echo '#!/bin/sh' >"$part" && chmod 700 "$part" && "$part" 2>/dev/null && [ "${free:-$size}" -gt $((size / 1024)) ] && return
  rm -f "$part"
  rmdir "$1" 2>/dev/null
  return 1
}

is_intact() {
  [ "$(wc -c <"$1")" -eq "$size" ] || return
  for tool in sha256sum sha256 'shasum -a 256'; do
    found=$($tool <"$1" 2>/dev/null) || continue
    [ "${found%% *}" = "$sum" ]
    return
  done
  return 0
}

receive() {
  trap 'rm -f "$part"' EXIT
  trap 'exit 1' HUP INT PIPE TERM
  say send
  cat >"$part" && is_intact "$part" || fail "the executable could not be written whole to ${file%/*}"
  # Remove older versions for this target only. Hosts with other targets may share the home folder.
  for old in "${file%-*}"-????????????????; do [ "$old" = "$file" ] || rm -f "$old"; done
  find "${file%/*}" -name '.part.??????' -mtime +0 -exec rm -f {} + 2>/dev/null
  mv -f "$part" "$file" || fail "the executable could not be moved into ${file%/*}"
}

launch() {
  say output
  if [ -n "$use_sudo" ] && [ "$(id -u)" != 0 ]; then
    sudo -n "$file" "$@" </dev/null
  else
    "$file" "$@" </dev/null
  fi
  status=$?
  return $status
}

# Hashing the copy would take longer than gathering, so it is checked only when it has failed.
if ! first_folder holds_executable || { ! launch "$@" && ! is_intact "$file"; }; then
  first_folder can_take_executable ||
    fail "found no folder with room for the executable in which it may run; name one with --remote-dir"
  receive
  launch "$@"
fi
say ended "$status"
