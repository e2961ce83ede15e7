#!/bin/sh
# Keeps GNU make within the budget of jobs that all builds share. Brig sets $make and $jobserver above this line.
# shellcheck disable=SC2154

# The jobserver is named here and not in every step's environment, because BSD make fails on GNU make's flags.
[ -n "${MAKEFLAGS+set}" ] || export MAKEFLAGS="$jobserver"

# Given -jN, make would leave the shared budget for one of its own, so drop every -j but -j1.
case $MAKEFLAGS in *jobserver*)
  left=$#
  while [ "$left" -gt 0 ]; do
    word=$1; shift; left=$((left - 1))
    case $word in
      -j | --jobs)
        case $left:$1 in
          0:*) ;;
          *:1) set -- "$@" "$word" ;;
          *:*[!0-9]*) ;;
          *) shift; left=$((left - 1)) ;;
        esac ;;
      -j1 | --jobs=1) set -- "$@" "$word" ;;
      -j[0-9]* | --jobs=*) ;;
      *) set -- "$@" "$word" ;;
    esac
  done
esac
exec "$make" "$@"
