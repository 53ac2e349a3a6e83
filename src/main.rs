//! The `stampsift` command.

// The system allocator returns large buffers to the kernel, and every chunk would fault them in again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    stampsift::run_command(std::env::args_os()).into()
}
