import os
import subprocess
import sys

CALLEE = """
from kmpa.engine.jit import routine

@routine
def answer():
    return {}
"""
CALLER = """
from kmpa.engine.jit import kernel
from kmpa.engine.callee import answer

@kernel
def ask():
    return answer()
"""
MAIN = """
import sys, kmpa.engine
kmpa.engine.__path__.append(sys.argv[1])
from kmpa.engine.caller import ask
print(ask(), sum(ask.stats.cache_hits.values()))
"""


def run(folder, value, cache):
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(value))
    environment = {**os.environ, "KMPA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-B", "-c", MAIN, str(folder)]
    return subprocess.check_output(command, env=environment, text=True).split()


def test_a_kernel_is_cached_until_a_routine_that_it_calls_changes(tmp_path):
    cache = tmp_path / "cache"
    assert run(tmp_path, 1, cache) == ["1", "0"]
    assert run(tmp_path, 1, cache) == ["1", "1"]
    assert run(tmp_path, 2, cache) == ["2", "0"]


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    assert run(tmp_path, 1, tmp_path / "caller.py" / "cache") == ["1", "0"]
