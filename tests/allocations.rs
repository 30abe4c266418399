//! The live tracker's push call leaves the heap alone. This is a program of its own, since it replaces the allocator.

#![allow(unsafe_code)]

use ictus::{LiveTracker, Options};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static HEAP_CALLS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes on unchanged to the system's allocator, and the counter itself never allocates.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        // SAFETY: the caller keeps the contract of `GlobalAlloc::alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        // SAFETY: the caller keeps the contract of `GlobalAlloc::dealloc`, and `pointer` came from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn pushing_never_allocates_from_the_first_sample_on() {
    for (rate, channels) in [(1_000, 1), (8_000, 1), (22_050, 1), (44_101, 2), (96_000, 6)] {
        // Clicks twice a second, and then silence with a bad sample in it.
        let click = |index: usize| (index as f32).sin() * (-((index % (rate / 2)) as f32) * 100.0 / rate as f32).exp();
        let mut samples: Vec<f32> =
            (0..8 * rate).flat_map(|index| std::iter::repeat_n(click(index), channels)).collect();
        samples.push(f32::NAN);
        samples.resize(12 * rate * channels, 0.0);

        let before_making = HEAP_CALLS.get();
        let mut tracker = LiveTracker::new(&Options::default(), rate as u32, channels, 0.02).unwrap();
        let before_pushing = HEAP_CALLS.get();
        assert!(before_pushing > before_making, "the counter counts");

        let mut beats = 0;
        let (start, rest) = samples.split_at(3 * rate * channels);
        for block in start.chunks(255).chain([&[][..], rest]) {
            tracker.push(block, |_| beats += 1);
        }
        assert_eq!(HEAP_CALLS.get(), before_pushing, "at {rate} Hz");
        assert!(beats >= 8, "{beats} beats at {rate} Hz");
    }
}
