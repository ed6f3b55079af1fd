# shellcheck shell=bash
# Builds the examples for the web, into $site. The scripts source this file after devices.sh.

wasm=wasm32-unknown-unknown
# Apart from the native build, which may have another compiler.
web=$(realpath -m "${CARGO_TARGET_DIR:-target}")/web
site=$web/site
web_examples=(cyclic_triangles in_motion level)

has_wasm_target() {
    [[ -d $(rustc --print target-libdir --target $wasm 2>/dev/null) ]]
}

# Debian has a compiler that is new enough, and the source of its standard library.
unpack_debian_compiler() {
    install_packages libllvm22 lld-22
    [[ -d $web/compiler ]] && return
    local library unpacked
    library=$(apt-cache depends libstd-rust-web-dev | awk '/Depends: libstd/ { print $2 }')
    unpacked=$(mktemp -d "$web/unpacked.XXXX")
    (
        cd "$unpacked"
        apt-get download -qq rustc-web rust-web-src libstd-rust-web-dev "$library"
        for package in *.deb; do dpkg -x "$package" . && rm "$package"; done
    )
    mv "$unpacked" "$web/compiler"
}

# Clippy has to come from the same build as the compiler.
unpack_debian_clippy() (
    [[ -x $web/compiler/usr/bin/cargo-clippy ]] && return
    cd "$web/compiler"
    apt-get download -qq rust-web-clippy
    dpkg -x rust-web-clippy_*.deb .
    rm rust-web-clippy_*.deb
)

# Runs Cargo for wasm, with rustup's target if that can be had. WASM_COMPILER=debian skips it.
cargo_for_wasm() (
    export CARGO_TARGET_DIR=$web
    # The filter compares eight triangles at a time.
    export CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_RUSTFLAGS="-C target-feature=+simd128"
    if [[ ${WASM_COMPILER:-} != debian && ! -d $web/compiler ]] &&
        { has_wasm_target || rustup target add $wasm; }; then
        exec cargo "$1" --target $wasm "${@:2}"
    fi
    unpack_debian_compiler
    local usr=$web/compiler/usr cargo=cargo
    if [[ $1 == clippy ]]; then
        unpack_debian_clippy
        cargo=$usr/bin/cargo-clippy
        export SYSROOT=$usr
    fi
    export RUSTC=$usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld-22
    LD_LIBRARY_PATH=$usr/lib/$(uname -m)-linux-gnu:$usr/lib \
        exec "$cargo" "$1" -Zbuild-std=std,panic_abort --target $wasm "${@:2}"
)

# It has to be of the very version that the examples were built with.
find_wasm_bindgen() {
    local version
    version=$(grep -A1 '^name = "wasm-bindgen"$' Cargo.lock | sed -n 's/^version = "\(.*\)"/\1/p')
    PATH=$web/tools/bin:$PATH
    [[ $(wasm-bindgen --version 2>/dev/null) == "wasm-bindgen $version" ]] && return
    echo "== Installing wasm-bindgen $version into $web/tools"
    CARGO_PROFILE_RELEASE_OPT_LEVEL=1 cargo install --force --root "$web/tools" \
        --version "$version" --bin wasm-bindgen wasm-bindgen-cli
    hash -r
}

# Clippy, with what panics on wasm disallowed. Arguments replace the choice of targets.
lint_for_wasm() {
    (($#)) || set -- --lib "${web_examples[@]/#/--example=}"
    mkdir -p "$web"
    # Types are smaller here, so a lint on their size may not fire where it is expected.
    CLIPPY_CONF_DIR=$PWD/web cargo_for_wasm clippy --locked --profile web "$@" -- -D warnings \
        -A unfulfilled_lint_expectations
}

build_site() {
    local example built
    mkdir -p "$site"
    find_wasm_bindgen
    cargo_for_wasm build --locked --profile web "${web_examples[@]/#/--example=}"
    for example in "${web_examples[@]}"; do
        built=$web/$wasm/web/examples/$example.wasm
        [[ $site/${example}_bg.wasm -nt $built ]] ||
            wasm-bindgen --target web --no-typescript --remove-name-section --out-dir "$site" "$built"
    done
    cp web/index.html web/page.js "$site"
}
