//! The `stampsift` command.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[path = "kernel/allocator.rs"]
mod allocator;

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[global_allocator]
static ALLOCATOR: allocator::BySize = allocator::BySize;

// A system's allocator returns large buffers to the kernel, and every chunk would fault them in again.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    allocator::keep_freed_blocks();
    // Some decoders panic on damaged files. That is caught, and reported as an error like any other.
    std::panic::set_hook(Box::new(|_| ()));
    // PERF: huge pages take a third more memory, and a virtual machine must often fetch each from its host first.
    #[cfg(target_os = "linux")]
    rustix::thread::disable_transparent_huge_pages(true).unwrap_or_default();
    stampsift::run_command(std::env::args_os()).into()
}
