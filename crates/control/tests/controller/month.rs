//! A month of use leaves the controller no larger than its first days did.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use formats::state;
use nitsd_control::{DisplayEvent, Memory};

use crate::rig::{Rig, laptop};

thread_local!(static LIVE_BYTES: Cell<isize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.set(LIVE_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.set(LIVE_BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's promises are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_month_shows_no_growth_in_memory_or_state() {
    let mut seed = 1u64;
    let mut random = move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 40) as f64 / f64::from(1 << 24)
    };
    let mut rig = Rig::new(laptop(255, 128));
    let mut sizes = [(0, 0); 30];
    for size in &mut sizes {
        rig.facts(|facts| facts.asleep = false);
        for _quarter_hour in 0..64 {
            let (room, on_battery) = (10f64.powf(4.5 * random()), random() < 0.5);
            rig.facts(|facts| facts.on_battery = on_battery);
            rig.show((255.0 * random()) as u8);
            for _ in 0..15 {
                rig.light(room * (0.9 + 0.2 * random()));
                rig.wait(60.0);
            }
            match random() {
                ..0.1 => rig.tell(DisplayEvent::StepBrightness(if random() < 0.5 { -2 } else { 2 })),
                0.9.. => rig.outside_write(1 + (254.0 * random()) as u32),
                _ => {}
            }
        }
        rig.facts(|facts| facts.asleep = true);
        rig.wait(8.0 * 3600.0);
        // Lessons come and go by chance, so they have a limit of their own.
        assert!(rig.panel().preference().curve.lessons().len() <= 16);
        let saved =
            state::to_bytes(&Memory { curve: Default::default(), ..rig.controller.memory() }.into()).unwrap().len();
        *size = (LIVE_BYTES.get(), saved);
    }
    let most =
        |days: &[(isize, usize)]| days.iter().fold((isize::MIN, 0), |most, day| (most.0.max(day.0), most.1.max(day.1)));
    let (first_week, last_week) = (most(&sizes[..7]), most(&sizes[23..]));
    assert!(rig.writes > 10_000 && !rig.panel().preference().curve.lessons().is_empty());
    // The slack is a few lessons, of which there can be only so many.
    assert!(last_week.0 <= first_week.0 + 512 && last_week.1 <= first_week.1 + 32, "{sizes:?}");
}
