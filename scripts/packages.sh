# shellcheck shell=bash
# Sourced by the other scripts: finds what a machine lacks, and installs it where that is allowed.

has() { command -v "$1" > /dev/null; }

has_hdf5() { [[ -n ${HDF5_DIR:-} ]] || pkg-config --exists hdf5 2> /dev/null; }

# Older versions cannot read without their file locks.
refuse_old_hdf5() {
    local found
    [[ -z ${HDF5_DIR:-} ]] && found=$(pkg-config --modversion hdf5 2> /dev/null) || return 0
    [[ $found =~ ^1\.([0-9]\.|10\.[0-6]$|12\.0$) ]] || return 0
    echo "HDF5 $found is too old: it must be 1.10.7 or newer, and not 1.12.0." >&2
    echo "Load a newer module, or build with:  cargo build --release --features static-hdf5" >&2
    exit 1
}

has_libclang() {
    [[ -n ${LIBCLANG_PATH:-} ]] || compgen -G '/usr/lib/llvm-*/lib/libclang.so' > /dev/null ||
        compgen -G '/usr/lib*/libclang.so*' > /dev/null
}

missing=()

# need PACKAGE TEST...: notes the Debian package if the test fails.
need() {
    local package=$1
    shift
    "$@" || missing+=("$package")
}

need_build_packages() {
    need gcc has cc
    need libc6-dev test -e /usr/include/stdio.h
    need pkg-config has pkg-config
    need libopenmpi-dev has "${MPICC:-mpicc}"
    need openmpi-bin has mpirun
    need libhdf5-dev has_hdf5
    need libclang-dev has_libclang
    refuse_old_hdf5
}

install_missing() {
    ((${#missing[@]})) || return 0
    local as_root=()
    if ((EUID != 0)) && has sudo && has apt-get && { sudo -n true 2> /dev/null || { [[ -t 0 ]] && sudo -v; }; }; then
        as_root=(sudo)
    elif ((EUID != 0)) || ! has apt-get; then
        cat >&2 << END
These packages are missing: ${missing[*]}
On Debian or Ubuntu, ask for:  apt-get install ${missing[*]}
On a cluster, load the modules for a C compiler, MPI, HDF5 and LLVM; docs/building.md has the details.
END
        exit 1
    fi
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" > /dev/null
    missing=()
}

# The Rust in Debian and Ubuntu is too old, so it comes from rustup.
need_rust() {
    has cargo || PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
    local least found
    least=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    found=$(rustc --version 2> /dev/null | cut -d ' ' -f 2) || true
    if [[ -n $found ]] && printf '%s\n' "$least" "$found" | sort --version-sort --check=silent; then
        return 0
    fi
    echo "Installing Rust with rustup, since version $least or newer is needed" >&2
    if has rustup; then
        rustup toolchain install stable --profile default
    else
        need curl has curl
        need ca-certificates test -e /etc/ssl/certs/ca-certificates.crt
        install_missing
        curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path
        PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
    fi
    export RUSTUP_TOOLCHAIN=stable
}

# Open MPI refuses root, more ranks than cores, and a machine without ssh, unless told otherwise.
allow_local_mpirun() {
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
    has ssh || export OMPI_MCA_plm=isolated
}
