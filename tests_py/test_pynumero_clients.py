"""What is built on PyNumero works on amplnl: parmest, and PyNumero's own tests."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pyomo.contrib.pynumero

from solving import need

# These require the last bit of a power to be that of Python's.
LAST_BITS = {
    f"TestProjectedExtendedNLP.test_eval_{name}"
    for name in (
        "constraints",
        "eq_jacobian_proj_nlp",
        "eq_jacobian_proj_nlp_using_out_arg",
        "jacobian_orig_nlp",
        "jacobian_proj_nlp",
    )
}


def test_pynumeros_own_tests(tmp_path):
    need("cyipopt")
    need("networkx")
    (tmp_path / "through_amplnl.py").write_text(
        "import amplnl.pyomo\namplnl.pyomo.use_for_pynumero()\n"
    )
    root = Path(pyomo.contrib.pynumero.__file__).parent
    command = [sys.executable, "-B", "-m", "pytest", "-q", "--tb=short", "--junitxml=report.xml"]
    command += ["-c", os.devnull, "--rootdir", root, "-p", "no:cacheprovider"]
    command += ["-p", "through_amplnl", root / "interfaces", root / "algorithms/solvers"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=280)
    passed, failed = 0, set()
    for case in ElementTree.parse(tmp_path / "report.xml").iter("testcase"):
        if {"failure", "error"} & {child.tag for child in case}:
            failed.add(f"{case.get('classname').rpartition('.')[2]}.{case.get('name')}")
        else:
            passed += case.find("skipped") is None
    assert failed <= LAST_BITS, ran.stdout
    assert passed >= 162, ran.stdout
