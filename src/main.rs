//! The `linpoint` command.

#[cfg(target_os = "linux")]
mod allocator;
mod cli;

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: allocator::HugePages = allocator::HugePages;

fn main() -> std::process::ExitCode {
    cli::main()
}
