"""Runs pip as if on another machine. The first argument is JSON, and the others are pip's.

With --platform and --python-version, pip still evaluates a requirement's markers for the machine that it runs on. It
would then leave out a package that only the other machine needs, so the markers are replaced here.
"""
import json
import runpy
import sys
import zipfile

from pip._vendor.packaging import markers, specifiers

settings = json.loads(sys.argv.pop(1))
environment = dict(markers.default_environment(), **settings["markers"])
markers.default_environment = lambda: dict(environment)

version, wanted = environment["python_full_version"], settings["requiresPython"]
if not specifiers.SpecifierSet(wanted).contains(version):
    sys.exit("ERROR: The project requires a different Python: %s not in '%s'" % (version, wanted))

# An empty wheel stands in for each package that another recipe installs, so that pip does not download it.
for stub in settings["stubs"]:
    info = "%s-%s.dist-info/" % (stub["name"], stub["version"])
    with zipfile.ZipFile(stub["path"], "w") as wheel:
        wheel.writestr(info + "METADATA", "Metadata-Version: 2.1\nName: %(name)s\nVersion: %(version)s\n" % stub)
        wheel.writestr(info + "WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")

runpy.run_module("pip", run_name="__main__")
