//! The `impinge` program.

fn main() -> std::process::ExitCode {
    impinge::cli::main()
}
