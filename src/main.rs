//! The `ictus` command.

mod cli;

fn main() -> std::process::ExitCode {
    ictus_data::memory::configure();
    cli::main()
}
