"""Runs pip as if on another machine. The first argument is JSON, and the others are pip's.

With --platform and --python-version, pip still evaluates a requirement's markers for the machine that it runs on. It
would then leave out a package that only the other machine needs, so the markers are replaced here.
"""
import json
import runpy
import sys
import zipfile

from pip._vendor.packaging import markers

settings = json.loads(sys.argv.pop(1))
environment = dict(markers.default_environment(), **settings["markers"])
markers.default_environment = lambda: dict(environment)

# A wheel with only metadata stands in for each package that is not to be downloaded.
for placeholder in settings["placeholders"]:
    with open(placeholder + ".metadata", "rb") as metadata, zipfile.ZipFile(placeholder, "w") as wheel:
        info = "-".join(placeholder.split("/")[-1].split("-")[:2]) + ".dist-info/"
        wheel.writestr(info + "METADATA", metadata.read())
        wheel.writestr(info + "WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")

runpy.run_module("pip", run_name="__main__")
