//! The `ictus` command.

mod cli;

/// The system allocator hands large buffers back to the kernel, and takes them again one page fault at a time, which
/// threads wait on one another for.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::main()
}
