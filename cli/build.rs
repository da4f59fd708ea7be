//! On Linux a release binary is linked at a fixed address, which spares each start from patching
//! tens of thousands of pointers. `TOOLJIG_PIE=1` keeps it position-independent.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-env-changed=TOOLJIG_PIE");
    let is = |name: &str, value: &str| var(name).is_ok_and(|actual| actual == value);
    let is_static = var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|all| all.contains("crt-static"));
    let is_glibc = is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu");
    if is_glibc && !is_static && is("PROFILE", "release") && !is("TOOLJIG_PIE", "1") {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
