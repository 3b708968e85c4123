"""Installing, the Debian package, and using the libraries from another CMake project."""
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.outside_tool


def run(*words, **options):
    ran = subprocess.run(words, capture_output=True, text=True, **options)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


@pytest.fixture
def consumer(tmp_path):
    return shutil.copytree(Path(__file__).parent / "consumer", tmp_path / "consumer")


def test_installed_tenon_stands_alone(tenon, root, tmp_path, consumer):
    run("cmake", "--install", tenon.path.parent, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved prefix")
    assert run(prefix / "bin/tenon", "run", "hello.tn", cwd=consumer, env={}) == "six sevens are 42\n"
    assert (prefix / "share/bash-completion/completions/tenon").is_file()
    manual = subprocess.run(["groff", "-man", "-ww", "-Tascii", prefix / "share/man/man1/tenon.1"], capture_output=True)
    assert (manual.stderr, b"TENON(1)" in manual.stdout) == (b"", True)
    assert not [path for path in prefix.rglob("*.cmake") if str(root) in path.read_text()]

    # Every header must find all that it includes among the installed ones, without our dependencies.
    headers = sorted((prefix / "include/tenon").rglob("*.h"))
    included = run("c++", "-std=c++20", "-M", "-I", prefix / "include/tenon", "-x", "c++", "-",
                   input="".join(f'#include "{header}"\n' for header in headers))
    assert "verifier.h" in included
    assert not [name for name in ("/asmjit/", "/CLI/", "/spdlog/") if name in included]

    build = tmp_path / "build"
    run("cmake", "-S", consumer, "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", build)
    assert run(build / "hello") == "six sevens are 42\n"
    with open(build / "answer", "wb") as answer:
        assert subprocess.run([build / "consumer"], stdout=answer).returncode == 42
    (build / "answer").chmod(0o755)
    assert subprocess.run([build / "answer"]).returncode == 42


def test_debian_package(tenon, tmp_path, consumer):
    run("cpack", "--config", tenon.path.parent / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    [package] = tmp_path.glob("tenon_*_amd64.deb")
    assert run("dpkg-deb", "--field", package, "Version").strip() == tenon("--version").stdout.decode().split()[1]
    run("dpkg-deb", "--extract", package, tmp_path / "system")
    usr = tmp_path / "system/usr"
    assert run(usr / "bin/tenon", "run", "hello.tn", cwd=consumer) == "six sevens are 42\n"
    for name in "tenon.1", "completions/tenon", "tenon/vm_ir/builder.h", "libtenon_vm_ir.a", "TenonConfig.cmake":
        assert list(usr.rglob(name)), name


def test_fetch_content_takes_only_the_libraries(root, tmp_path, consumer):
    repository = tmp_path / "tenon.git"
    for folder in "vm_ir", "frontend", "backend_x64", "runtime", "tools/cmake":
        shutil.copytree(root / folder, repository / folder)
    shutil.copy(root / "CMakeLists.txt", repository)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    run(*git, "init", "--initial-branch=main")
    run(*git, "add", ".")
    run(*git, "commit", "-m", "Copy the libraries")

    build = tmp_path / "build"
    unavailable = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("GTest", "CLI11", "spdlog")]
    run("cmake", "-S", consumer, "-B", build, "-G", "Ninja", f"-DTENON_GIT_URL={repository.as_uri()}", *unavailable)
    # Compiling all four libraries again would take minutes, so build the one file on each side of the boundary.
    commands = run("ninja", "-C", build, "-t", "commands", "consumer").splitlines()
    for source in "/consumer.cpp", "/unity_vm_ir_support_cxx.cxx":
        [command] = [line for line in commands if line.endswith(source)]
        run(command, shell=True, cwd=build)
    for library in "tenon_frontend", "tenon_backend_x64", "tenon_runtime", "tenon_vm_ir", "asmjit":
        assert f"lib{library}.a" in commands[-1]


def test_missing_packages_are_named(root, tmp_path):
    unavailable = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("asmjit", "GTest")]
    ran = subprocess.run(["cmake", "-S", root, "-B", tmp_path, *unavailable], capture_output=True, text=True)
    assert ran.returncode != 0
    assert "apt-get install libasmjit-dev libgtest-dev\n" in ran.stderr
