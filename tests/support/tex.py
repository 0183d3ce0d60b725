"""Compile LaTeX with pdflatex, and fail on an error or an overfull line."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest


def article(body, packages=("amsmath", "amssymb")):
    """A plain article around `body`."""
    preamble = rf"\documentclass{{article}}\usepackage{{{','.join(packages)}}}"
    return "\n".join([preamble, r"\begin{document}", body, r"\end{document}", ""])


def compile_tex(source):
    """Compile a whole document and return the log."""
    if shutil.which("pdflatex") is None:
        if os.environ.get("CI"):
            pytest.fail("pdflatex is not installed, and CI must run the LaTeX tests")
        pytest.skip("pdflatex is not installed")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "paper.tex").write_text(source, encoding="utf-8")
        options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "-draftmode"]
        run = subprocess.run(
            ["pdflatex", *options, "paper.tex"], cwd=folder, capture_output=True, timeout=120
        )
        log = Path(folder, "paper.log").read_text(encoding="utf-8", errors="replace")
    assert run.returncode == 0, f"pdflatex failed:\n{log[-1500:]}"
    faults = re.findall(r"^(?:Overfull \\[hv]box|Missing character).*", log, re.MULTILINE)
    assert not faults, "\n".join(faults)
    return log
