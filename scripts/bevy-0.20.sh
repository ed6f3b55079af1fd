# shellcheck shell=bash
# Cargo for Bevy 0.20. The scripts source this file.

# Bevy 0.20 asks for Rust 1.97.1, and builds with 1.95 all the same.
cargo_for_0_20() {
    CARGO_RESOLVER_INCOMPATIBLE_RUST_VERSIONS=allow cargo "$1" --ignore-rust-version "${@:2}"
}

# Call it in the root of the checkout. The package gets a target folder of its own.
enter_package_for_0_20() {
    CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")/bevy-0.20
    export CARGO_TARGET_DIR
    cd bevy-0.20 || exit
}
