"""Calls a hook of the build backend of the Python project in the current folder (PEP 517). The argument is JSON.

`packages` is the folder where the backend is installed. The answer is written as JSON to the file `answer`.
"""
import functools
import glob
import importlib
import json
import os
import site
import sys
import zipfile


def build_requirements(backend, _):
    return list(getattr(backend, "get_requires_for_build_wheel", list)())


def metadata(backend, folder):
    if hasattr(backend, "prepare_metadata_for_build_wheel"):
        backend.prepare_metadata_for_build_wheel(folder)
    else:
        zipfile.ZipFile(os.path.join(folder, backend.build_wheel(folder))).extractall(folder)
    with open(glob.glob(os.path.join(glob.escape(folder), "*.dist-info", "METADATA"))[0], encoding="utf-8") as file:
        return file.read()


def main(request):
    site.addsitedir(request["packages"])
    sys.path[:0] = map(os.path.abspath, request["backendPath"])
    module, _, attributes = request["backend"].partition(":")
    backend = functools.reduce(getattr, filter(None, attributes.split(".")), importlib.import_module(module))
    hook = {"buildRequirements": build_requirements, "metadata": metadata}[request["hook"]]
    answer = hook(backend, os.path.dirname(request["answer"]))
    with open(request["answer"], "w") as file:
        json.dump(answer, file)


main(json.loads(sys.argv.pop(1)))
