"""Running mubpipe as users do, and watching what it starts."""

import os
import subprocess
import sys
import time

import psutil


def run_mubpipe(*arguments, status=0, **options):
    command = [sys.executable, "-m", "mubpipe", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def with_mubpipe_on_path():
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    return os.environ | {"PATH": path}


def wait_until(condition, what):
    """The condition's first true value. The deadline only keeps a failure from hanging."""
    deadline = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return value


def slurm_jobs(*filters):
    return subprocess.check_output(["squeue", "-h", "-o", "%i", *filters], text=True).split()


def listening_hosts(pid):
    return {
        connection.laddr.ip
        for connection in psutil.Process(pid).net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
