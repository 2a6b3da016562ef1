//! The `comove` command.

fn main() -> std::process::ExitCode {
    comove::cli::run(std::env::args_os()).into()
}
