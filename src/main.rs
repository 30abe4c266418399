//! The `ictus` command.

mod cli;

fn main() -> std::process::ExitCode {
    ictus_data::memory::reuse_large_buffers();
    cli::main()
}
