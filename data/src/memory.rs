//! A program's use of the system's allocator, where that is glibc's on Linux. Elsewhere these do nothing.

/// Makes the allocator keep freed buffers for the next stage or file. Call it before any thread starts.
///
/// glibc would hand them back to the kernel, and take them again one page fault at a time. It would also give each
/// thread a heap, and each would grow to the peak of a file that they work on in turns, so two threads share one.
pub fn configure() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    glibc::configure();
    prepare_heap();
}

/// Asks for huge pages in the calling thread's heap. One stands for 512 faults, which saves a tenth of the time of
/// tracking.
pub fn prepare_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    glibc::prepare_heap();
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
mod glibc {
    /// By mallopt(3), no larger block can come from a heap.
    const LARGEST_BLOCK_BYTES: usize = 32 << 20;
    /// More than a step of training frees.
    const KEPT_BYTES: usize = 1 << 30;
    /// Two of these fit into a thread's heap.
    const ADVISED_BYTES: usize = 30 << 20;
    /// A multiple of every size of ordinary page.
    const PAGE_ALIGNMENT: usize = 1 << 16;

    pub fn configure() {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        for (parameter, value) in [
            (libc::M_MMAP_THRESHOLD, LARGEST_BLOCK_BYTES),
            (libc::M_TRIM_THRESHOLD, KEPT_BYTES),
            (libc::M_ARENA_MAX, threads.div_ceil(2)),
        ] {
            // SAFETY: mallopt takes two numbers, and refuses those that are out of range.
            unsafe { libc::mallopt(parameter, value as libc::c_int) };
        }
    }

    /// The blocks are never touched, so they cost no memory, and the advice outlasts them.
    pub fn prepare_heap() {
        let mut blocks = [Vec::<u8>::new(), Vec::new()];
        for block in &mut blocks {
            if block.try_reserve_exact(ADVISED_BYTES).is_err() {
                return;
            }
            let offset = block.as_ptr().align_offset(PAGE_ALIGNMENT);
            let pages = &mut block.spare_capacity_mut()[offset..];
            // SAFETY: the range starts on a page of a block that this thread owns. The advice changes how memory is
            // backed and never what it holds, so it does no harm to the rest of the last page.
            unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), libc::MADV_HUGEPAGE) };
        }
    }
}
