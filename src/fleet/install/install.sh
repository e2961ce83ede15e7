# Puts a bundle together on a host, from what the prefix has and what is sent, and installs it. It follows common.sh.
# host.ts sets $prefix, $bundle_name, $entries (the hash, size and path of each file), $key, $whole and
# $without_tools.
#
#   (no argument)   talk with host.ts, which sends the files on standard input
#   lacks           only name the files that must be sent
#   prepare         also make their folders, for another tool to copy them into
#   install         install what `prepare` and that tool have put together

prefix=$(full_path "$prefix")
kept=$prefix/.brig/store
# Hosts may share a home folder, and a host may have several prefixes.
own_name=incoming-$(printf %s "$(uname -n) $prefix" | cksum | tr ' \t' --)

# Calls a function with the hash, size and path of each entry, and leaves standard input free.
each_entry() {
  action=$1
  set -- $entries
  while [ $# -gt 0 ]; do
    "$action" "$1" "$2" "$3"
    shift 3
  done
}

count_absent() { [ -f "$kept/$1" ] || absent=$((absent + $2)); }

holds_bundle() {
  work=$1/$own_name
  is_ours "$1" && [ -d "$work" ]
}

can_take_bundle() {
  work=$1/$own_name
  mkdir -p "$1" 2>/dev/null && is_ours "$1" && has_room "$1" "$absent" && mkdir "$work" 2>/dev/null
}

# A run that was cut off leaves its files in `work`, and the next one uses them.
find_entry() {
  for copy in "$kept/$1" ${work:+"$work/earlier/$3"}; do
    is_intact "$copy" "$2" "$1" && return
  done
  return 1
}

name_if_lacking() { find_entry "$@" || say lacks "$3"; }

place_entry() {
  file=$bundle/$3
  [ -d "${file%/*}" ] || mkdir -p "${file%/*}" || fail "$work could not be written"
  if find_entry "$@" && { ln "$copy" "$file" || cp "$copy" "$file"; } 2>/dev/null; then return; fi
  rm -f "$file"
  say lacks "$3"
}

prepare() {
  absent=0
  each_entry count_absent
  first_folder holds_bundle || first_folder can_take_bundle ||
    fail "found no folder with room for the bundle; name one with --remote-dir"
  bundle=$work/now/$bundle_name
  rm -rf "$work/earlier"
  mv "$work"/now/* "$work/earlier" 2>/dev/null
  each_entry place_entry
  rm -rf "$work/earlier"
  say ready "$bundle"
}

# The other side sends nothing more until it is asked, so `head` can't read too far.
receive_entries() {
  while say next; do
    read -r size path || exit 1
    [ -n "$path" ] || return 0
    if [ "$size" -gt 0 ]; then head -c "$size"; fi >"$bundle/$path" && [ "$(wc -c <"$bundle/$path")" -eq "$size" ] && continue
    rm -f "$bundle/$path"
    fail "$path could not be written whole to $work"
  done
}

configure() {
  umask "$own_umask"
  set -- --from "$bundle" --prefix "$prefix" --json ${key:+--key "$key"} ${without_tools:+--without-tools}
  # A bundle's own executable can't vouch for it. So if the prefix trusts only some keys, its own Brig checks first.
  if [ -e "$prefix/.brig/trust.json" ] && [ -x "$prefix/bin/brig" ]; then
    as_wanted_user "$prefix/bin/brig" configure "$@" --dry-run >/dev/null 2>"$work/check"
    if [ $? -eq 5 ]; then
      cat "$work/check" >&2
      return 5
    fi
  fi
  as_wanted_user /bin/sh "$bundle/configure" "$@" ${whole:+--all-or-nothing}
}

install_bundle() {
  say output
  (configure) 2>"$work/log"
  status=$?
  say log
  grep '^warning: ' "$work/log" | head -n 20
  [ $status -eq 0 ] || grep -v '^warning: ' "$work/log" | tail -n 60
  rm -rf "$work"
  say ended $status
  exit $status
}

case ${1-} in
  lacks)
    work=
    each_entry name_if_lacking
    say ready
    ;;
  prepare) prepare ;;
  install)
    first_folder holds_bundle || fail 'the bundle has not been copied'
    bundle=$work/now/$bundle_name
    install_bundle
    ;;
  *)
    read -r _ || exit 1
    prepare
    receive_entries
    install_bundle
    ;;
esac
