# Finds or receives Brig's executable, and runs it with "$@". It follows common.sh, and talks with command.ts.
# $seed may name a file of the host's that is perhaps the same executable.

read -r name size sum || exit 1

holds_executable() {
  file=$1/$name
  is_ours "$1" && [ -O "$file" ] && [ -x "$file" ]
}

can_take_executable() {
  file=$1/$name
  mkdir -p "$1" 2>/dev/null && is_ours "$1" && part=$(mktemp "$1/.part.XXXXXX" 2>/dev/null) || return
  # Only running something shows that the disk is not mounted noexec.
  echo '#!/bin/sh' >"$part" && chmod 700 "$part" && "$part" 2>/dev/null && has_room "$1" "$size" && return
  rm -f "$part"
  rmdir "$1" 2>/dev/null
  return 1
}

receive() {
  trap 'rm -f "$part"' EXIT
  trap 'exit 1' HUP INT PIPE TERM
  if ! { [ -n "$seed" ] && cat "$(full_path "$seed")" >"$part" 2>/dev/null && is_intact "$part" "$size" "$sum"; }; then
    say send
    cat >"$part" && is_intact "$part" "$size" "$sum" || fail "the executable could not be written whole to ${file%/*}"
  fi
  # Remove older versions for this target only. Hosts with other targets may share the home folder.
  for old in "${file%-*}"-????????????????; do [ "$old" = "$file" ] || rm -f "$old"; done
  find "${file%/*}" -name '.part.??????' -mtime +0 -exec rm -f {} + 2>/dev/null
  mv -f "$part" "$file" || fail "the executable could not be moved into ${file%/*}"
}

launch() {
  say output
  as_wanted_user "$file" "$@"
  status=$?
  return $status
}

# Hashing the copy would take longer than gathering, so it is checked only when it has failed.
if ! first_folder holds_executable || { ! launch "$@" && ! is_intact "$file" "$size" "$sum"; }; then
  first_folder can_take_executable ||
    fail "found no folder with room for the executable in which it may run; name one with --remote-dir"
  receive
  launch "$@"
fi
say ended "$status"
