//! The command's allocator where there is glibc. It is part of the program alone, as a library
//! leaves that choice to its host.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::Range;

use mimalloc::MiMalloc;

/// The sizes that glibc serves. Still larger blocks, as for cells of megabytes, would leave holes in its heap.
const LARGE: Range<usize> = 32 << 10..4 << 20;

/// Takes small blocks from mimalloc, which needs no lock, and large ones from glibc.
///
/// PERF: glibc joins freed blocks of any size and thread, so a run touches half as much fresh memory.
///
/// Invariant: a block belongs to the allocator that [`owner`] gives for its size.
pub struct BySize;

#[inline(always)]
fn owner(size: usize) -> &'static dyn GlobalAlloc {
    if LARGE.contains(&size) {
        &System
    } else {
        &MiMalloc
    }
}

/// Has threads share heaps, which keep what is freed. Otherwise every chunk would fault its pages in again.
pub fn keep_freed_blocks() {
    // Each heap has a lock.
    const CORES_A_HEAP: usize = 8;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let options = [
        (libc::M_ARENA_MAX, cores.div_ceil(CORES_A_HEAP) as i32),
        (libc::M_MMAP_THRESHOLD, 32 << 20),
        (libc::M_TRIM_THRESHOLD, 128 << 20),
        (libc::M_TOP_PAD, 4 << 20),
    ];
    for (option, value) in options {
        // SAFETY: it takes plain numbers, and ignores one that is out of range.
        unsafe { libc::mallopt(option, value) };
    }
}

// SAFETY: each call goes to the block's owner under the caller's own promises, and a block that
// changes owners is moved.
unsafe impl GlobalAlloc for BySize {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises.
        unsafe { owner(layout.size()).alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises.
        unsafe { owner(layout.size()).alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises, and the type's invariant.
        unsafe { owner(layout.size()).dealloc(block, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above. The caller promises that `size` makes a valid layout, and both blocks hold what is copied.
        unsafe {
            if LARGE.contains(&size) == LARGE.contains(&layout.size()) {
                return owner(size).realloc(block, layout, size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_keeps_its_bytes_and_alignment_as_it_changes_owners() {
        keep_freed_blocks();
        let mut random = fastrand::Rng::with_seed(25);
        let mut blocks = Vec::<u128>::new();
        for turn in 0..2000 {
            let edge = if turn < 1970 { LARGE.start } else { LARGE.end };
            let len = (edge / 16 + random.usize(..5) - 2) << random.u32(..3) >> 1;
            blocks.truncate(len);
            blocks.shrink_to_fit();
            blocks.reserve_exact(len - blocks.len());
            blocks.extend(blocks.len() as u128..len as u128);
            assert!(blocks.as_ptr().is_aligned() && blocks.iter().copied().eq(0..len as u128));
        }
    }
}
