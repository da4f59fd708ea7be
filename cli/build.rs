//! On Linux a release binary is linked to start quickly: at a fixed address, which spares it from
//! patching tens of thousands of pointers, and with the functions of a call side by side.
//! `TOOLJIG_PLAIN_LINK=1` leaves both out, and so does a linker of the builder's own choice.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-env-changed=TOOLJIG_PLAIN_LINK");
    println!("cargo::rerun-if-changed=hot.ld");
    let value = |name: &str| var(name).unwrap_or_default();
    let is_glibc =
        value("CARGO_CFG_TARGET_OS") == "linux" && value("CARGO_CFG_TARGET_ENV") == "gnu";
    let is_customised = value("TOOLJIG_PLAIN_LINK") == "1"
        || value("CARGO_CFG_TARGET_FEATURE").contains("crt-static")
        || value("CARGO_ENCODED_RUSTFLAGS").contains("link")
        || !value("RUSTC_LINKER").is_empty();
    if is_glibc && value("PROFILE") == "release" && !is_customised {
        println!("cargo::rustc-link-arg-bins=-no-pie");
        println!("cargo::rustc-link-arg-bins=-T{}/hot.ld", value("CARGO_MANIFEST_DIR"));
    }
}
