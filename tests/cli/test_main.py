import subprocess
import sys


def test_a_command_goes_on_collecting_garbage_after_its_imports():
    script = (
        "import gc, sys; from zoo.cli.main import main; sys.argv = ['zoo', 'list']; main(); "
        "print(gc.isenabled(), gc.get_freeze_count() > 1000)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "True True"
