//! The `hedgeflow` command.

fn main() -> std::process::ExitCode {
    hedgeflow::run(std::env::args_os()).into()
}
