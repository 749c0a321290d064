import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PRINT = "import mine; from beamcompare.catalogue.digest import digest; print(digest(mine))"


def test_a_windows_clone_has_the_same_digest(tmp_path):
    for name in ("beamcompare", "problems", "solvers"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "mine.py").write_bytes(b"SCALE = 1\n")

    def digest():
        return subprocess.check_output([sys.executable, "-c", PRINT], cwd=tmp_path)

    before = digest()
    for file in [*tmp_path.rglob("*.py"), *tmp_path.rglob("*.m")]:
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert digest() == before
    (tmp_path / "solvers" / "zf.py").write_text("")
    assert digest() != before
