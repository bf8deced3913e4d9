import asyncio
import os
import signal
import socket
import ssl
import subprocess
import sys

import psutil
import pytest
from distributed import Security, rpc

from mubpipe._errors import MubpipeError
from mubpipe.pipeline.cluster._connect import connect
from mubpipe.pipeline.config._cluster_config import BatchConfig, ExistingConfig, LocalConfig
from tests.processes import listening_hosts, wait_until


def listening_ports(pid):
    sockets = psutil.Process(pid).net_connections()
    return {each.laddr.port for each in sockets if each.status == psutil.CONN_LISTEN}


def test_local_workers_are_private_processes_that_end_with_the_run():
    with connect(LocalConfig(workers=2, memory="1GB")) as client:
        pids = set(client.run(os.getpid).values())
        assert len(pids - {os.getpid()}) == 2
        for worker in client.scheduler_info()["workers"].values():
            assert (worker["nthreads"], worker["memory_limit"]) == (1, 2**30)
        for pid in (*pids, os.getpid()):
            assert listening_hosts(pid) == {"127.0.0.1"}
        # Dask's HTTP ports, which would need no key, are closed.
        for address, pid in client.run(os.getpid).items():
            assert listening_ports(pid) == {int(address.rpartition(":")[2])}
        assert client.cluster.scheduler.http_server.port not in listening_ports(os.getpid())

        # A terminal sends Ctrl-C to the workers too, but it is for the driver to act on.
        for pid in pids:
            os.kill(pid, signal.SIGINT)
        assert client.submit(os.getpid).result() in pids
        assert set(client.run(os.getpid).values()) == pids
    wait_until(lambda: not any(map(psutil.pid_exists, pids)), "the workers to end")


def test_no_port_of_a_local_cluster_answers_without_its_key(client):
    client.wait_for_workers(2)
    workers = client.scheduler_info(n_workers=-1)["workers"]
    addresses = [client.scheduler.address, *workers, *(each["nanny"] for each in workers.values())]
    assert [each.rpartition(":")[0] for each in addresses] == ["tls://127.0.0.1"] * 5
    # A stranger does not care whom it talks to, and brings no key or one of its own.
    keyless = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    other = Security.temporary().get_connection_args("client")["ssl_context"]
    for context in (keyless, other):
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE

    async def answers(address, **options):
        try:
            async with rpc(address, timeout=0.3, connection_args=options) as server:
                return bool(await asyncio.wait_for(server.identity(), 1))
        except OSError:
            return False

    async def strangers():
        tries = [answers(each.replace("tls:", "tcp:")) for each in addresses]
        tries += [answers(each, ssl_context=key) for each in addresses for key in (keyless, other)]
        return await asyncio.gather(*tries)

    async def owner():
        options = client.security.get_connection_args("client")
        for address in addresses:
            async with rpc(address, connection_args=options) as server:
                assert await server.identity()

    asyncio.run(owner())
    assert asyncio.run(strangers()) == [False] * 15


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from mubpipe.pipeline.cluster._connect import LocalConfig, connect\n"
        "print('started')\n"
        "with connect(LocalConfig(workers=1)) as client:\n"
        "    print(client.submit(abs, -7).result())\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=200)
    assert (done.stdout, done.stderr) == ("started\n7\n", "")


@pytest.mark.parametrize("listens", [False, True], ids=["refuses", "stays silent"])
def test_an_unreachable_scheduler_gives_a_message(listens):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with (
            pytest.raises(MubpipeError, match=f"cannot reach a Dask scheduler at {address}"),
            connect(ExistingConfig(scheduler=address, timeout=0.5)),
        ):
            pass


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:port", "pigeon://127.0.0.1:1"])
def test_a_malformed_address_gives_a_message(address):
    with (
        pytest.raises(MubpipeError, match="Check the address"),
        connect(ExistingConfig(scheduler=address, timeout=0.5)),
    ):
        pass


@pytest.mark.parametrize(
    ("interface", "message"),
    [("lo", "this machine has no sbatch"), ("ib99", "has no 'ib99' with an IPv4 address")],
)
def test_a_batch_config_on_the_wrong_machine(tmp_path, monkeypatch, interface, message):
    monkeypatch.setenv("PATH", str(tmp_path))
    config = BatchConfig(kind="slurm", interface=interface, logs=tmp_path)
    with pytest.raises(MubpipeError, match=message), connect(config):
        pass
    assert list(tmp_path.iterdir()) == []


def test_a_host_name_that_other_nodes_cannot_reach_is_pointed_out(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(socket, "gethostname", lambda: "localhost")
    config = BatchConfig(kind="pbs", logs=tmp_path)
    with pytest.raises(MubpipeError, match="no qsub"), connect(config):
        pass
    assert "localhost is 127.0.0.1, which other nodes cannot reach" in caplog.text
