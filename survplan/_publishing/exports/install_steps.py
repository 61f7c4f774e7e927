"""How a reader installs the wheel: the commands, which the notebooks and the site share."""

from survplan import __version__

# pip would take the newest release of a package even if it must be compiled, as on an Intel Mac or a new Python.
# autograd-gamma has no wheel, but needs no compiler.
_NO_COMPILER = "--only-binary :all: --no-binary autograd-gamma"


def install_commands(wheel: str, *, in_jupyter: bool) -> str:
    """The lines that install the wheel at this path.

    pip replaces another version by itself, but takes a different build of the same version for this one. The second
    line replaces that too, without installing NumPy and the rest again. Double quotes protect the square brackets in
    zsh, and are the only quotes that Windows' command prompt knows.
    """
    pip, extra = ("%pip", "") if in_jupyter else ("python -m pip", "[lab]")
    return f'{pip} install {_NO_COMPILER} "{wheel}{extra}"\n{pip} install --force-reinstall --no-deps "{wheel}"'


def install_note(wheel: str, where: str) -> str:
    """A notebook's folded instructions. ``where`` is a sentence that says where the reader finds the wheel."""
    return f"""\
<details><summary><b>To run this notebook, install survplan {__version__}</b></summary>

{where} You also need Python 3.11 or later. Open a terminal in this notebook's folder, and run these lines. \
On Windows, type `py` for `python`; on macOS and Linux you may need `python3`.

```sh
{install_commands(wheel, in_jupyter=False)}
python -m jupyterlab
```

The second line replaces any earlier survplan. If pip answers "externally-managed-environment", first run \
`python3 -m venv .venv` and `source .venv/bin/activate`.

If you are in Jupyter already, run these lines in a new cell instead, and then restart the kernel.

```
{install_commands(wheel, in_jupyter=True)}
```

</details>"""
