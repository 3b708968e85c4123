"""tools/install-packages, against stand-ins for the system's tools that only record how they were called."""
import shutil
import subprocess

import pytest


@pytest.fixture
def install(root, tmp_path):
    def run(*packages, user, has_sudo=True, apt_status=0):
        log = tmp_path / "log"
        log.write_text("")
        stand_ins = {
            "id": f"echo {user}",
            "dpkg-query": 'case $3 in present) echo installed ;; removed) echo not-installed ;; *) exit 1 ;; esac',
            "apt-get": f'shift 3; echo "apt-get $*" >>"{log}"; exit {apt_status}',
            **({"sudo": f'printf "sudo " >>"{log}"; exec "$@"'} if has_sudo else {}),
        }
        for name, script in stand_ins.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        for name in "bash", "env", "grep":
            (tmp_path / name).symlink_to(shutil.which(name))
        ran = subprocess.run([root / "tools/install-packages", *packages], env={"PATH": str(tmp_path)},
                             capture_output=True, text=True)
        return ran.returncode, ran.stderr, log.read_text().splitlines()

    return run


def test_nothing_missing_runs_nothing(install):
    assert install("present", user=1000) == (0, "", [])


@pytest.mark.parametrize("user, prefix", [(0, ""), (1000, "sudo ")])
def test_installs_only_what_is_missing(install, user, prefix):
    calls = [f"{prefix}apt-get update", f"{prefix}apt-get install --yes --no-install-recommends absent removed"]
    assert install("absent", "present", "removed", user=user) == (0, "Installing: absent removed\n", calls)


def test_without_sudo_says_what_to_run(install):
    status, message, calls = install("absent", user=1000, has_sudo=False)
    assert (status, calls) == (1, [])
    assert "apt-get install absent" in message


def test_failed_install_fails(install):
    assert install("absent", user=0, apt_status=100)[0] == 100
