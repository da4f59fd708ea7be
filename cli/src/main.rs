//! The `tooljig` binary.

fn main() -> std::process::ExitCode {
    tooljig::main()
}
