"""Finding a browser that can print: Chromium, Chrome or Edge."""

import os
import shutil
import sys
from pathlib import Path

_VARIABLE = "SURVPLAN_CHROMIUM"
_COMMANDS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "microsoft-edge",
    "microsoft-edge-stable",
    "msedge",
)
_WINDOWS_FOLDERS = ("PROGRAMFILES", "PROGRAMW6432", "PROGRAMFILES(X86)", "LOCALAPPDATA")
_WINDOWS_PROGRAMS = (
    "Google/Chrome/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
    "Chromium/Application/chrome.exe",
)
_MAC_FOLDERS = ("/Applications", "~/Applications")
_MAC_APPS = ("Google Chrome.app", "Microsoft Edge.app", "Chromium.app")


def find_chromium() -> str | None:
    """The browser named by ``SURVPLAN_CHROMIUM``; or else the first on the path, or where installers put one."""
    if chosen := os.environ.get(_VARIABLE, "").strip().strip('"'):  # Windows' `set` keeps the quotes
        program = os.path.expanduser(chosen)  # noqa: PTH111 (Path would drop a leading ./)
        if found := shutil.which(_program_in(Path(program)) if Path(program).suffix == ".app" else program):
            return str(found)
        raise FileNotFoundError(
            f"{_VARIABLE} is {chosen}, but there is no such program. Set it to the full path of Chrome, Edge or "
            "Chromium, or unset it to have survplan look in the usual places"
        )
    on_path = filter(None, map(shutil.which, _COMMANDS))
    installed = (str(program) for program in _usual_places() if program.is_file())
    return next(on_path, None) or next(installed, None)


def require_chromium() -> str:
    """As ``find_chromium``, but with no browser it says what to install."""
    if found := find_chromium():
        return found
    raise FileNotFoundError(
        "printing needs a browser, and none was found. Install Google Chrome, Microsoft Edge or Chromium; "
        f"or if you have one in an unusual place, set {_VARIABLE} to the full path of its program"
    )


def _usual_places() -> list[Path]:
    if sys.platform == "win32":
        folders = filter(None, map(os.environ.get, _WINDOWS_FOLDERS))
        return [Path(folder, program) for folder in folders for program in _WINDOWS_PROGRAMS]
    if sys.platform == "darwin":
        return [_program_in(Path(folder, app).expanduser()) for folder in _MAC_FOLDERS for app in _MAC_APPS]
    return []


def _program_in(app: Path) -> Path:
    """On macOS an application is a folder."""
    return app / "Contents" / "MacOS" / app.stem
