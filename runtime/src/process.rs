//! Child processes that start as copies of this one, and a watch on their progress.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::panic::{self, AssertUnwindSafe};
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{ops, ptr};

/// Tells a child that its subject has stalled.
pub(crate) const STALL_SIGNAL: libc::c_int = libc::SIGUSR2;
/// Stands for the number of a system call while a thread is in none, or in one that is unknown.
const BUSY: u64 = u64::MAX;
const UNKNOWN_CALL: u64 = u64::MAX - 1;

/// Numbers that a process shares with the children that it forks afterwards. They start at 0.
#[derive(Debug)]
pub struct Shared(ptr::NonNull<[AtomicU64]>);

impl Shared {
    /// # Errors
    ///
    /// If the system has no memory.
    pub fn new(len: usize) -> io::Result<Self> {
        let (size, protection) = (len * size_of::<u64>(), libc::PROT_READ | libc::PROT_WRITE);
        let flags = libc::MAP_SHARED | libc::MAP_ANONYMOUS;
        // SAFETY: it maps new pages, wherever there is room.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, protection, flags, -1, 0) };
        match ptr::NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED) {
            Some(start) => Ok(Self(ptr::NonNull::slice_from_raw_parts(start, len))),
            None => Err(io::Error::last_os_error()),
        }
    }
}

impl ops::Deref for Shared {
    type Target = [AtomicU64];

    fn deref(&self) -> &[AtomicU64] {
        // SAFETY: the pages stay until `self` is dropped, and zeroes are valid atomics.
        unsafe { self.0.as_ref() }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        // SAFETY: nothing borrows the pages any more.
        unsafe { libc::munmap(self.0.as_ptr().cast(), self.len() * size_of::<u64>()) };
    }
}

/// How a step of the subject fails to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stall {
    /// It sleeps in the kernel, in the system call of this number if that is known.
    Asleep(Option<i64>),
    /// It computes.
    Busy,
}

/// A child's sign of life.
#[derive(Debug)]
pub struct Pulse(Shared);

impl Pulse {
    /// Odd while the subject runs. Only the child writes it.
    fn beats(&self) -> &AtomicU64 {
        &self.0[0]
    }

    /// The beat at which the parent saw a stall, and the system call.
    fn verdict(&self) -> (&AtomicU64, &AtomicU64) {
        (&self.0[1], &self.0[2])
    }

    /// Notes that a step of the subject starts, or ends.
    #[inline]
    pub fn beat(&self) {
        use std::sync::atomic::Ordering::Relaxed;
        self.beats().store(self.beats().load(Relaxed) + 1, Relaxed);
    }

    /// What the parent has said of the current step, if anything.
    #[must_use]
    pub fn stall(&self) -> Option<Stall> {
        let (beat, call) = self.verdict();
        (beat.load(SeqCst) == self.beats().load(SeqCst)).then(|| match call.load(SeqCst) {
            BUSY => Stall::Busy,
            UNKNOWN_CALL => Stall::Asleep(None),
            number => Stall::Asleep(Some(number as i64)),
        })
    }
}

/// A forked process. It is killed when this is dropped, or when the thread that forked it ends.
#[derive(Debug)]
pub struct Child {
    pid: libc::pid_t,
    is_reaped: bool,
    pulse: Pulse,
    result: File,
    /// The beat at the last look, that look's time, and the child's CPU time when the beat came.
    watch: (u64, Instant, Duration),
    asleep_for: Duration,
    interrupts: u32,
}

impl Child {
    /// Runs `work` in a copy of this process that has only the calling thread, no input, and no
    /// output. Locks that other threads hold stay locked in the copy.
    ///
    /// # Errors
    ///
    /// If the system refuses.
    pub fn fork(work: impl FnOnce(&'static Pulse) -> Vec<u8>) -> io::Result<Self> {
        let pulse = Pulse(Shared::new(3)?);
        let null = File::options().read(true).write(true).open("/dev/null")?;
        // SAFETY: the new file is ours alone.
        let mut result =
            match unsafe { libc::memfd_create(c"linpoint".as_ptr(), libc::MFD_CLOEXEC) } {
                -1 => return Err(io::Error::last_os_error()),
                // SAFETY: as above.
                file => unsafe { File::from_raw_fd(file) },
            };
        // SAFETY: the child never returns into its caller's frames, and runs no exit handlers.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            // SAFETY: these calls change only the child's own settings.
            0 => unsafe {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                libc::setrlimit(libc::RLIMIT_CORE, &std::mem::zeroed());
                for stream in 0..3 {
                    libc::dup2(null.as_raw_fd(), stream);
                }
                let pulse = Box::leak(Box::new(pulse));
                let bytes = panic::catch_unwind(AssertUnwindSafe(|| work(pulse)));
                let is_written = bytes.is_ok_and(|bytes| result.write_all(&bytes).is_ok());
                libc::_exit((!is_written).into())
            },
            pid => Ok(Self {
                pid,
                is_reaped: false,
                pulse,
                result,
                watch: (0, Instant::now(), Duration::ZERO),
                asleep_for: Duration::ZERO,
                interrupts: 0,
            }),
        }
    }

    /// What the child's work gave, or how else it ended. `None` while it runs.
    pub fn result(&mut self) -> Option<io::Result<Vec<u8>>> {
        let mut status = 0;
        // SAFETY: it writes one number.
        match unsafe { libc::waitpid(self.pid, &raw mut status, libc::WNOHANG) } {
            0 => return None,
            _ => self.is_reaped = true,
        }
        let (status, mut bytes) = (ExitStatus::from_raw(status), Vec::new());
        if !status.success() {
            return Some(Err(io::Error::other(status.to_string())));
        }
        let read = self
            .result
            .rewind()
            .and_then(|()| self.result.read_to_end(&mut bytes));
        Some(read.map(|_| bytes))
    }

    /// Tells whether the child has slept or computed for `patience` since its last beat. Time in
    /// which it was stopped, or wanted a core and got none, does not count.
    pub fn look(&mut self, patience: Duration) -> Option<Stall> {
        let (beat, now) = (self.pulse.beats().load(SeqCst), Instant::now());
        let (is_asleep, cpu_time) = self.usage()?;
        let (last_beat, last_look, cpu_time_then) = self.watch;
        if beat != last_beat {
            (self.watch, self.asleep_for) = ((beat, now, cpu_time), Duration::ZERO);
            return None;
        }
        self.watch.1 = now;
        if is_asleep {
            // One long gap means that we were not running either.
            self.asleep_for += (now - last_look).min(Duration::from_millis(100));
        }
        if self.asleep_for >= patience {
            let call = fs::read_to_string(format!("/proc/{}/syscall", self.pid)).ok();
            let number = call.and_then(|call| call.split(' ').next()?.parse().ok());
            return Some(Stall::Asleep(number.filter(|&number| number >= 0)));
        }
        (cpu_time.saturating_sub(cpu_time_then) >= patience).then_some(Stall::Busy)
    }

    /// Whether the subject was running at the last look, as opposed to the host.
    #[must_use]
    pub fn is_in_subject(&self) -> bool {
        self.watch.0 % 2 == 1
    }

    /// Asks the child's machine to end the step that was stalled at the last look. Gives how often
    /// it has been asked that before.
    pub fn interrupt(&mut self, stall: Stall) -> u32 {
        let (beat, call) = self.pulse.verdict();
        let is_repeat = beat.load(SeqCst) == self.watch.0;
        self.interrupts = if is_repeat { self.interrupts + 1 } else { 0 };
        let number = match stall {
            Stall::Busy => BUSY,
            Stall::Asleep(number) => number.map_or(UNKNOWN_CALL, |number| number as u64),
        };
        call.store(number, SeqCst);
        beat.store(self.watch.0, SeqCst);
        // SAFETY: the child has not been reaped, so the number is still its own.
        unsafe { libc::kill(self.pid, STALL_SIGNAL) };
        self.interrupts
    }

    /// Whether the child sleeps, and its CPU time.
    fn usage(&self) -> Option<(bool, Duration)> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.pid)).ok()?;
        let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let ticks = |field: usize| fields.get(field)?.parse::<u64>().ok();
        // Linux counts these in hundredths of a second.
        let time = Duration::from_millis(10 * (ticks(11)? + ticks(12)?));
        Some((*fields.first()? == "S", time))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        if !self.is_reaped {
            // SAFETY: the number is still the child's own.
            unsafe {
                libc::kill(self.pid, libc::SIGKILL);
                libc::waitpid(self.pid, ptr::null_mut(), 0);
            }
        }
    }
}

/// Makes `command` end with the calling thread and, where the system allows it, run at the same
/// addresses every time.
pub fn confine(command: &mut Command) -> &mut Command {
    let settings = || {
        // SAFETY: both are plain system calls, as is all that may run between fork and exec.
        unsafe {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            libc::personality(libc::ADDR_NO_RANDOMIZE as libc::c_ulong);
        }
        Ok(())
    };
    // SAFETY: as above.
    unsafe { command.pre_exec(settings) }
}
