//! The `stampsift` command.

// The system allocator returns large buffers to the kernel, and every chunk would fault them in again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // Some decoders panic on damaged files. That is caught, and reported as an error like any other.
    std::panic::set_hook(Box::new(|_| ()));
    stampsift::run_command(std::env::args_os()).into()
}
