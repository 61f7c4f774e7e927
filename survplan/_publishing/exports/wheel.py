"""A wheel of the running library, which goes out with each site and each folder of notebooks.

It is packed from the imported package, so it needs no build tool and no network. It leaves out the book's sources,
since those hold the solutions. The format is the "Binary distribution format" of the Python Packaging Authority.
"""

import base64
import hashlib
import tomllib
import zipfile
from functools import cache
from importlib.metadata import distributions
from pathlib import Path

from survplan import __version__
from survplan._publishing.running.execution import files_under
from survplan._publishing.sources.contents import BookError
from survplan._publishing.sources.installation import PACKAGE, PACKAGED_BOOK, checkout

WHEEL_NAME = f"survplan-{__version__}-py3-none-any.whl"
_DIST_INFO = f"survplan-{__version__}.dist-info"
_RECORD = f"{_DIST_INFO}/RECORD"
_WHEEL_FORMAT = b"Wheel-Version: 1.0\nGenerator: survplan\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_UNIX, _READABLE_FILE = 3, 0o100644


def is_current_wheel(path: Path) -> bool:
    """Whether the file is a wheel of exactly this library. Its RECORD lists a digest of everything in it."""
    try:
        with zipfile.ZipFile(path) as wheel:
            return wheel.read(_RECORD) == _members()[_RECORD]
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def write_wheel(path: Path) -> None:
    """The same library gives the same bytes: no date, owner or permission comes from the disk."""
    partial = path.with_suffix(".part")  # Ctrl-C must not leave half of a wheel
    with zipfile.ZipFile(partial, "w") as wheel:
        for name, data in _members().items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = _UNIX, _READABLE_FILE << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    partial.replace(path)


def publish_wheel(site: Path) -> None:
    """Put the wheel at the top of a site, in place of any that an earlier build left."""
    for older in site.glob("survplan-*-py3-none-any.whl"):
        if older.name != WHEEL_NAME:
            older.unlink()
    if not is_current_wheel(site / WHEEL_NAME):
        write_wheel(site / WHEEL_NAME)


@cache
def _members() -> dict[str, bytes]:
    library = [path for path in files_under(PACKAGE) if not path.is_relative_to(PACKAGED_BOOK)]
    members = dict(sorted((path.relative_to(PACKAGE.parent).as_posix(), path.read_bytes()) for path in library))
    project = checkout()
    metadata = _metadata_of_checkout(project) if project else _metadata_as_installed()
    members |= {f"{_DIST_INFO}/{name}": text.encode() for name, text in metadata.items()}
    members[f"{_DIST_INFO}/WHEEL"] = _WHEEL_FORMAT
    rows = [f"{name},sha256={_digest_for_record(data)},{len(data)}\n" for name, data in members.items()]
    members[_RECORD] = "".join([*rows, f"{_RECORD},,\n"]).encode()
    return members


def _digest_for_record(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()


def _metadata_as_installed() -> dict[str, str]:
    for installed in distributions(name="survplan", path=[str(PACKAGE.parent)]):
        if installed.version == __version__:
            names = "METADATA", "entry_points.txt", "licenses/LICENSE"
            return {name: text for name in names if (text := installed.read_text(name))}
    raise BookError(f"{PACKAGE} was not installed by pip, so no wheel can be made of it; install survplan again")


def _metadata_of_checkout(folder: Path) -> dict[str, str]:
    """From pyproject.toml. What pip recorded of an editable installation may be several versions old."""
    project = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
    fields = [
        "Metadata-Version: 2.4",
        "Name: survplan",
        f"Version: {__version__}",
        f"Summary: {project['description']}",
        f"License-Expression: {project['license']}",
        "License-File: LICENSE",
        f"Requires-Python: {project['requires-python']}",
        *(f"Requires-Dist: {requirement}" for requirement in project["dependencies"]),
    ]
    for extra, requirements in project["optional-dependencies"].items():
        fields.append(f"Provides-Extra: {extra}")
        fields += [f"Requires-Dist: {requirement}; extra == '{extra}'" for requirement in requirements]
    scripts = [f"{name} = {function}" for name, function in project["scripts"].items()]
    return {
        "METADATA": "\n".join([*fields, ""]),
        "entry_points.txt": "\n".join(["[console_scripts]", *scripts, ""]),
        "licenses/LICENSE": (folder / "LICENSE").read_text("utf-8"),
    }
