//! The `fieldmodel` command.

fn main() -> std::process::ExitCode {
    field_model_cli::run(std::env::args_os()).into()
}
