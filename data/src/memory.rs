//! A program's use of the system's allocator.

/// Makes glibc keep freed buffers for the next stage or file. It would hand them back to the kernel, and take them
/// again one page fault at a time, which threads wait on one another for.
///
/// By mallopt(3), freeing a block of up to 32 MiB raises the size below which blocks are kept to that block's. This one
/// is never touched, so it costs no memory, and other allocators ignore it.
pub fn reuse_large_buffers() {
    const JUST_UNDER_32_MIB: usize = 31 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(JUST_UNDER_32_MIB)));
}
