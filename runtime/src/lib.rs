//! Runs unmodified Rust code one shared access at a time.
//!
//! This crate is a part of `linpoint`, and promises nothing to anyone else.
//!
//! In an *instrumented build* ([`build`]), LLVM's ThreadSanitizer pass has turned each memory
//! access into a call of a *hook*, and the linker has sent some of libc's functions to hooks too.
//! The hooks do nothing of their own until a process makes a `Machine`. From then on the code that
//! owns the machine, the *host*, decides which thread of the *subject* takes each step.
//!
//! | layer | job |
//! |---|---|
//! | `thread`, `event`, `options` | shared types |
//! | `system` | stacks, thread-locals, snapshots, symbols and machine code |
//! | `memory` | the subject's heap, the C++20 memory model, and data races |
//! | `execution`, `control` | the state of one execution, and who is running |
//! | `hooks` | what instrumented code calls |
//! | `machine` | what the host calls |

#[doc(hidden)]
pub mod build;
#[cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]
#[doc(hidden)]
pub mod process;

macro_rules! instrumented {
    ($($item:item)*) => { $(#[cfg(linpoint)] $item)* };
}

#[cfg(linpoint)]
mod control;
#[cfg(linpoint)]
mod event;
#[cfg(linpoint)]
mod execution;
#[cfg(linpoint)]
mod hooks;
#[cfg(linpoint)]
mod machine;
#[cfg(linpoint)]
mod memory;
#[cfg(linpoint)]
mod options;
#[cfg(linpoint)]
mod system;
#[cfg(linpoint)]
mod thread;

instrumented! {
    pub use event::{
        Access, Atomic, Block, Crash, Event, EventId, EventKind, Fault, Instruction, Progress, Site,
        Uncontrolled,
    };
    pub use machine::{Machine, SetUpError, called, has_machine, note_panic, outside, returned, switch};
    pub use options::{Line, Options, Reordering};
    pub use system::symbols::{Frame, Region};
    pub use thread::{MOST_THREADS, Status, ThreadId};
}
