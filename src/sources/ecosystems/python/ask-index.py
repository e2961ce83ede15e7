"""Asks pip's index about a project, with pip's own settings. None of the project's code runs.

The argument is JSON. With `file`, that file is saved as `to`. Otherwise the project's files are printed, the newest
version first, each with its rank on each of `machines`: the lower the better, or null if the file does not fit.
No command of pip lists files, or downloads a source archive without running its build backend.
"""
import json
import logging
import sys

from pip._internal.commands import create_command
from pip._internal.models.wheel import Wheel
from pip._internal.utils.compatibility_tags import get_supported
from pip._vendor.packaging import specifiers

SOURCE_RANK = 10**6


class FetchFailures(logging.Handler):
    """pip treats an index that it can't reach as an empty one, and says so only in its debugging output."""

    def emit(self, record):
        if record.getMessage().startswith("Could not fetch URL"):
            print(record.getMessage(), file=sys.stderr)


def allows(requires_python, version):
    try:
        return specifiers.SpecifierSet(requires_python or "").contains(version)
    except specifiers.InvalidSpecifier:
        return True


def ranks_of_tags(machine):
    tags = get_supported("".join(machine["python"].split(".")[:2]), machine["platforms"], "cp")
    return {tag: rank for rank, tag in reversed(list(enumerate(tags)))}


def describe(candidate, machines):
    link = candidate.link

    def rank(python, tags):
        if not allows(link.requires_python, python):
            return None
        if not link.is_wheel:
            return SOURCE_RANK
        return min((tags[tag] for tag in Wheel(link.filename).file_tags if tag in tags), default=None)

    return {
        "file": link.filename,
        "version": str(candidate.version),
        "isPreRelease": candidate.version.is_prerelease,
        "isYanked": link.is_yanked,
        "requiresPython": link.requires_python,
        "ranks": [rank(*machine) for machine in machines],
    }


def save(session, link, path):
    response = session.get(link.url_without_fragment, headers={"Accept-Encoding": "identity"}, stream=True)
    if response.status_code != 200:
        sys.exit("ERROR: HTTP error %d for %s" % (response.status_code, link.filename))
    with open(path, "wb") as file:
        for chunk in iter(lambda: response.raw.read(2**20), b""):
            file.write(chunk)
    if link.hash_name == "sha256":
        print(link.hash)


def main(request):
    logging.getLogger("pip").setLevel(logging.DEBUG)
    logging.getLogger("pip").addHandler(FetchFailures())
    # Without this, pip drops the wheels that are not for this machine.
    Wheel.supported = lambda self, tags: True
    command = create_command("download")
    options, _ = command.parse_args(["--no-input"])
    with command.main_context():
        session = command.get_default_session(options)
        finder = command._build_package_finder(options=options, session=session, ignore_requires_python=True)
        candidates = sorted(finder.find_all_candidates(request["name"]), key=lambda each: each.version, reverse=True)
        if "file" not in request:
            machines = [(machine["python"], ranks_of_tags(machine)) for machine in request["machines"]]
            wanted = specifiers.SpecifierSet(request["specifier"], prereleases=True)
            return print(json.dumps([describe(each, machines) for each in candidates if wanted.contains(each.version)]))
        links = [candidate.link for candidate in candidates if candidate.link.filename == request["file"]]
        if not links:
            sys.exit("ERROR: The index has no file " + request["file"])
        save(session, links[0], request["to"])


main(json.loads(sys.argv[1]))
