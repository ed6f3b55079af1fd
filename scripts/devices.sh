# shellcheck shell=bash
# Graphics devices for the picture tests. The test scripts source this file.

# Without this, Mesa prints an error about Wayland for every app that starts.
export XDG_RUNTIME_DIR=${XDG_RUNTIME_DIR:-${TMPDIR:-/tmp}}

# Installs those of the given Debian packages that are missing.
install_packages() {
    local package missing=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Install your system's equivalent of these Debian packages: ${missing[*]}" >&2
        return 1
    fi
    echo "== Installing ${missing[*]}"
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Asks wgpu itself, since a driver can be installed and have no hardware to drive.
has_adapter() {
    cargo test --quiet --test pictures -- --exact reference_checks::there_is_a_graphics_adapter \
        >/dev/null 2>&1
}

# Installs Mesa's software Vulkan driver if there is no adapter.
ensure_adapter() {
    # Built first and aloud, so that a compile error is not taken for a missing adapter.
    cargo test --no-run --tests
    has_adapter && return
    echo "== There is no graphics adapter"
    install_packages libvulkan1 mesa-vulkan-drivers
    has_adapter && return
    echo "Still no graphics adapter. Check VK_ICD_FILENAMES and WGPU_BACKEND." >&2
    return 1
}

# Runs a command under WebGL2's limits, and on SwiftShader, which has bindless materials as
# desktop GPUs do and Mesa's software driver does not.
on_other_devices() {
    echo "== Picture tests, under WebGL2's limits"
    WGPU_SETTINGS_PRIO=webgl2 "$@"

    local driver=${SWIFTSHADER_ICD:-/usr/lib/chromium/vk_swiftshader_icd.json}
    if [[ -f $driver ]]; then
        echo "== Picture tests, on SwiftShader (bindless materials)"
        VK_ICD_FILENAMES=$driver VK_DRIVER_FILES=$driver WGPU_BACKEND=vulkan "$@"
    else
        echo "== NOT RUN: picture tests on SwiftShader (bindless materials). There is no $driver;"
        echo "   install Debian's chromium-common, or set SWIFTSHADER_ICD to the driver's manifest."
    fi
}
