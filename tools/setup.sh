# shellcheck shell=bash
# What tools/quickstart, tools/test and .ci/run share: the packages, and how to build and test a tree. Sourcing it
# moves to the top of the checkout.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

# Debian's own, since that is the one which sees the python3-* packages.
python=/usr/bin/python3

step() {
    printf '\n== %s (at %d:%02d)\n' "$1" $((SECONDS / 60)) $((SECONDS % 60))
}

# Installs what the build needs, and any packages given.
install_for_building() {
    tools/install-packages g++ cmake ninja-build libasmjit-dev libcli11-dev libspdlog-dev libgtest-dev "$@"
}

# Adds what the tests need. They check Tenon against the tools that its users have.
install_for_testing() {
    install_for_building python3-pytest python3-pytest-xdist binutils chromium clang dpkg-dev file gdb git groff-base \
        gzip linux-perf llvm lua5.4 make strace tcc valgrind vim
}

# configure FOLDER [CMAKE_OPTION...]
configure() {
    local folder=$1 generator=()
    shift
    # A folder that plain `cmake` made must keep its generator.
    if [ ! -f "$folder/CMakeCache.txt" ] && command -v ninja >/dev/null; then generator=(-G Ninja); fi
    cmake -S . -B "$folder" "${generator[@]}" --log-level=WARNING "$@"
}

# build FOLDER [TARGET...]
build() {
    local folder=$1
    shift
    cmake --build "$folder" --parallel "$(nproc)" --target "${@:-all}"
}

# run_tests FOLDER [PYTEST_OPTION...] runs both kinds of test, even if the first fails.
run_tests() {
    local folder=$1 status=0
    shift
    "$folder/tenon_unit_tests" --gtest_brief=1 || status=1
    TENON=$PWD/$folder/tenon "$python" -m pytest -q --numprocesses "$(nproc)" tests "$@" || status=1
    return "$status"
}
