"""`doomed_driver.py SIGNAL STEP ARGUMENTS...` is `mubpipe ARGUMENTS...`, signalled at a step.

A step is the arrival of a part or a change to the result folder. Each patient gets a part.
"""

import os
import signal
import sys
import threading

from mubpipe.cli._main import main
from mubpipe.pipeline import _driver
from mubpipe.pipeline._ledger import Ledger
from mubpipe.results.store import _lock

if __name__ == "__main__":
    name, steps_left, add = sys.argv[1], int(sys.argv[2]), Ledger.add
    started = False

    def step():
        global steps_left
        steps_left -= 1
        if steps_left == 0 and name == "SIGKILL":
            os.kill(os.getpid(), signal.SIGKILL)
        elif steps_left == 0:
            os.killpg(0, signal.Signals[name])  # As a terminal or a batch system does.

    def add_and_step(ledger, part):
        global started
        started = True
        add(ledger, part)
        step()

    def audit(event, _arguments):
        changes = event in ("os.rename", "os.link", "os.remove")
        if changes and started and threading.current_thread() is threading.main_thread():
            step()

    signal.signal(signal.SIGINT, signal.default_int_handler)
    _driver._SHORT_BATCH = _driver._LONG_BATCH = 0
    _lock._INTERVAL, _lock._SILENCE = 0.2, 0.4
    Ledger.add = add_and_step
    sys.addaudithook(audit)
    main(sys.argv[3:])
