"""Addresses, the token and TLS, on loopback and across network namespaces."""

import os
import secrets
import socket
import subprocess

import pytest
import trustme

QUICK = ("--block-bits", 256)
TOKEN = {"SHIFTMATCH_TOKEN": "a long secret"}


def certificates(folder, host):
    """The emulator's TLS options, and an end's."""
    authority, prefix = trustme.CA(), folder / secrets.token_hex(4)
    leaf = authority.issue_cert(host)
    files = [f"{prefix}-{name}.pem" for name in ("cert", "key", "ca")]
    for blob, path in zip(
        (leaf.cert_chain_pems[0], leaf.private_key_pem, authority.cert_pem), files, strict=True
    ):
        blob.write_to_path(path)
    return ("--tls-cert", files[0], "--tls-key", files[1]), ("--tls-ca", files[2])


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


NEEDS_IPV6 = pytest.mark.skipif(not has_ipv6(), reason="no IPv6 here")


@pytest.mark.parametrize(
    "host",
    ["localhost", pytest.param("[::1]", marks=[NEEDS_IPV6, pytest.mark.slow])],
)
def test_names_and_ipv6_with_token_and_tls(rig, host):
    server, client = certificates(rig.folder, host.strip("[]"))
    (token_file := rig.folder / "token").write_text(TOKEN["SHIFTMATCH_TOKEN"] + "\n")
    rig.emulator("--listen", f"{host}:0", "--token-file", token_file, *server)
    path, receiver = rig.file(1000), rig.receive("--once", *client, env=TOKEN)
    assert rig.send(path, *QUICK, *client, env=TOKEN).wait() == receiver.wait() == 0
    assert rig.arrived(path)


@pytest.mark.slow
def test_an_end_can_trust_the_very_chain_that_the_emulator_was_given(rig):
    """A public authority's fullchain.pem: the host's certificate and its issuer's, without the root."""
    leaf, chain, key = (
        trustme.CA().create_child_ca().issue_cert("127.0.0.1"),
        rig.folder / "c",
        rig.folder / "k",
    )
    chain.write_bytes(b"".join(blob.bytes() for blob in leaf.cert_chain_pems))
    leaf.private_key_pem.write_to_path(key)
    rig.emulator("--tls-cert", chain, "--tls-key", key)
    rig.receive("--tls-ca", chain)
    assert rig.send(rig.file(10), "--tls-ca", chain).wait() == 0


@pytest.mark.slow
def test_what_is_wrong_is_refused_with_the_reason(rig):
    server, client = certificates(rig.folder, "127.0.0.1")
    _, stranger = certificates(rig.folder, "127.0.0.1")
    emulator, path = rig.emulator(*server, env=TOKEN), rig.file(10)
    by_name = ("--emulator", rig.address.replace("127.0.0.1", "localhost"))
    attempts = {
        "wrong token": rig.send(path, *client, env={"SHIFTMATCH_TOKEN": "guess"}),
        "no token": rig.receive(*client),
        "certificate is not trusted: unable to get": rig.send(path, *stranger, env=TOKEN),
        "not valid for 'localhost'": rig.send(path, *client, *by_name, env=TOKEN),
        "give --tls-ca": rig.send(path, env=TOKEN),
    }
    rig.emulator()
    attempts["started with --tls-cert"] = rig.send(path, *client)
    for cause, end in attempts.items():
        assert end.wait() == 1
        assert cause in end.stderr
        assert "no emulator answered" not in end.stderr
    emulator.until("refused", 5)


@pytest.fixture
def hosts():
    """Three network namespaces. Each end's is wired to the emulator's, and cannot reach the other's."""
    names = [f"shiftmatch-{secrets.token_hex(3)}-{role}" for role in ("emulator", "transmitter", "receiver")]
    made = []

    def ip(command):
        subprocess.run(["ip", *command.split()], check=True, capture_output=True)

    try:
        try:
            for name in names:
                ip(f"netns add {name}")
                made.append(name)
                ip(f"-n {name} link set lo up")
            for n, name in enumerate(names[1:], 1):
                ip(f"-n {names[0]} link add wire{n} type veth peer name wire{n} netns {name}")
                for side, number in ((names[0], 1), (name, 2)):
                    ip(f"-n {side} address add 10.0.{n}.{number}/24 dev wire{n}")
                    ip(f"-n {side} link set wire{n} up")
                    if has_ipv6():
                        ip(f"-n {side} address add fe80::{number}/64 dev wire{n} nodad")
            ip(f"-n {names[2]} route add 10.0.1.1 via 10.0.2.1")
        except (OSError, subprocess.CalledProcessError) as error:
            if os.environ.get("SHIFTMATCH_TEST_EVERYTHING"):
                raise
            pytest.skip(f"network namespaces need root and iproute2: {error}")
        yield [{"prefix": ("ip", "netns", "exec", name), "env": TOKEN} for name in names]
    finally:
        for name in made:
            ip(f"netns delete {name}")


@pytest.mark.slow
def test_three_hosts_with_token_and_tls(hosts, rig):
    server, client = certificates(rig.folder, "10.0.1.1")
    emulator = rig.emulator("--listen", "0.0.0.0:7450", *server, **hosts[0])
    rig.address, path = "10.0.1.1:7450", rig.file(5000)
    transmitter, receiver = (
        rig.send(path, *QUICK, *client, **hosts[1]),
        rig.receive("--once", *client, **hosts[2]),
    )
    assert transmitter.wait() == receiver.wait() == 0
    assert rig.arrived(path)
    peers = {record["role"]: record["peer"].partition(":")[0] for record in emulator.records("connected")}
    assert peers == {"transmitter": "10.0.1.2", "receiver": "10.0.2.2"}


@pytest.mark.slow
@NEEDS_IPV6
def test_a_scoped_address_can_be_listened_on_and_dialled(hosts, rig):
    server, client = certificates(rig.folder, "fe80::1")
    rig.emulator("--listen", "[fe80::1%wire1]:0", "--http", "[fe80::1%wire1]:0", *server, **hosts[0])
    rig.receive(*client, **hosts[0])
    assert rig.send(path := rig.file(10), "--timeout", 30, *client, **hosts[1]).wait() == 0
    assert rig.arrived(path)
