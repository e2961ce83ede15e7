#!/bin/sh
# Prepares a fresh clone for JOB (build, start, test, test:slow or bench): installs the system's packages as
# root, or names all that are missing in one message, and then installs npm's.
set -eu
cd "$(dirname "$0")/.."
job=$1
PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin

node=$(node --version 2>/dev/null) || node=''
case $node in
  v[0-9].* | v1[0-9].*)
    [ "${2-}" = --system-only ] || {
      echo "error: Brig needs Node 20 or later, and this is Node ${node#v}" >&2
      echo 'Install a newer Node, and run this again.' >&2
      exit 3
    }
    ;;
esac

is_present() {
  case $1 in
    /*) [ -e "$1" ] ;;
    *) command -v "$1" >/dev/null 2>&1 ;;
  esac
}

packages='' backports='' absent=''
while read -r jobs package proof; do
  case $jobs in '#'* | '') continue ;; esac
  case ",$jobs," in *",$job,"*) ;; *) continue ;; esac
  if is_present "$proof"; then continue; fi
  case $package in
    */backports) backports="$backports ${package%/*}" ;;
    *) packages="$packages $package" ;;
  esac
  case $proof in /*) ;; *) absent="$absent $proof" ;; esac
done <scripts/packages.txt

# The packages that Debian 12 has only in its backports are in the main suite of later releases.
# shellcheck disable=SC1091
if [ -n "$backports" ] && [ "$(. /etc/os-release 2>/dev/null && echo "${VERSION_CODENAME-}")" != bookworm ]; then
  packages="$packages$backports" backports=''
fi

apt_install() {
  DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" </dev/null >/dev/null
}

add_backports() {
  # shellcheck disable=SC2016
  suites=$(apt-get indextargets --format '$(RELEASE) $(REPO_URI)' 'Identifier: Packages')
  case $suites in *bookworm-backports*) return ;; esac
  mirror=$(echo "$suites" | awk '$1 == "bookworm" { print $2; exit }')
  echo "deb $mirror bookworm-backports main" >/etc/apt/sources.list.d/bookworm-backports.list
  apt-get update -qq
}

# shellcheck disable=SC2086
if [ -z "$packages$backports" ]; then
  :
elif ! is_present apt-get; then
  if [ "$job" = start ] && [ -n "$absent" ]; then
    echo "error: npm start needs these programs:$absent" >&2
    echo "Install them with this system's package manager, and run it again." >&2
    exit 3
  fi
  [ -z "$absent" ] || echo "What needs these programs will be skipped:$absent" >&2
elif [ "$(id -u)" -ne 0 ]; then
  echo "error: npm run $job needs packages that only root can install. Run this, then try again:" >&2
  [ -z "$packages" ] || echo "  sudo apt-get install --no-install-recommends$packages" >&2
  [ -z "$backports" ] || echo "  sudo apt-get install --no-install-recommends -t bookworm-backports$backports  # once apt has that suite" >&2
  echo "Or let this script do it: sudo sh scripts/setup.sh $job --system-only" >&2
  exit 3
else
  echo "Installing Debian packages:$packages$backports" >&2
  # The tests start their own servers, so keep the packages from starting theirs.
  if [ ! -e /usr/sbin/policy-rc.d ]; then
    trap 'rm -f /usr/sbin/policy-rc.d' EXIT
    trap 'exit 130' HUP INT TERM
    printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
    chmod +x /usr/sbin/policy-rc.d
  fi
  apt-get update -qq || echo "warning: some package lists could not be updated" >&2
  [ -z "$packages" ] || apt_install $packages
  if [ -n "$backports" ]; then
    add_backports
    apt_install -t bookworm-backports $backports
  fi
fi

[ "${2-}" != --system-only ] || exit 0
# shellcheck disable=SC3013
if [ ! -e node_modules/.package-lock.json ] || [ package-lock.json -nt node_modules/.package-lock.json ]; then
  echo "Installing npm packages" >&2
  # When npm runs this to install from git, it passes on settings that are meant for the package, not for its tools.
  npm ci --prefix=. --global=false --location=project --dry-run=false --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error >&2
fi
