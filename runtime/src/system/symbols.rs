//! From addresses to functions, lines and statics.

use std::ffi::c_void;
use std::ops::Range;
use std::rc::Rc;
use std::{fs, io};

use foldhash::fast::FixedState;
use object::{Object, ObjectSymbol, SymbolKind};

use super::fiber;
use super::layout::SUBJECT_HEAP;
use crate::options::Line;
use crate::thread::ThreadId;

/// A map whose hasher reads no static, since statics change under an execution.
pub(crate) type Map<K, V> = std::collections::HashMap<K, V, FixedState>;

const EXECUTABLE: &str = "/proc/self/exe";
const DEEPEST_STACK: usize = 64;
/// Crates wrap std's atomics in methods of the same names. The line that matters is their caller's.
const WRAPPERS: [&str; 9] = [
    "load",
    "store",
    "swap",
    "compare_",
    "fetch_",
    "fence",
    "with_mut",
    "load_consume",
    "{{closure}}",
];

/// One function in a call stack, inlined or not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// Its path, such as `spin::RwLock<T>::write`.
    pub function: String,
    /// The line that it had reached.
    pub line: Line,
}

impl Frame {
    /// Whether it is in the standard library, or in the part of linpoint that calls the subject.
    #[must_use]
    pub fn is_library(&self) -> bool {
        let function = self.function.trim_start_matches('<');
        let file = &self.line.file;
        file.starts_with("/rustc/")
            || file.starts_with("/rust/deps/")
            || file.contains("/rustlib/src/rust/library/")
            || ["linpoint_harness::", "linpoint_runtime::", "__rustc::"]
                .iter()
                .any(|prefix| function.starts_with(prefix))
    }

    /// Whether it is a method of std's atomics, whose caller chooses the ordering.
    pub(crate) fn is_atomic_method(&self) -> bool {
        self.is_library() && self.line.file.ends_with("/sync/atomic.rs")
    }

    fn is_wrapper(&self) -> bool {
        let name = self.function.rsplit("::").next().unwrap_or_default();
        let matches = |wrapper: &&str| match wrapper.ends_with('_') {
            true => name.starts_with(wrapper),
            false => name == *wrapper,
        };
        self.line.file.to_ascii_lowercase().contains("atomic") && WRAPPERS.iter().any(matches)
    }

    /// The frame of a stack, innermost first, that a person would look at.
    #[must_use]
    pub fn most_telling(stack: &[Frame]) -> Option<&Frame> {
        let own = || (stack.iter()).filter(|frame| !frame.is_library() && frame.line.number != 0);
        let outside_wrappers = own().find(|frame| !frame.is_wrapper());
        outside_wrappers.or(own().next()).or(stack.first())
    }

    /// Whether the function is, or is inside, the crate, module, type or function at `path`. The
    /// path may leave out its first parts.
    #[must_use]
    pub fn is_within(&self, path: &str) -> bool {
        let path = path.replace('-', "_");
        let wanted: Vec<&str> = path.split("::").collect();
        let plain = without_generics(&self.function);
        let parts: Vec<&str> = plain.split("::").collect();
        parts.windows(wanted.len()).any(|window| window == wanted)
    }

    /// The function's last two names, such as `RwLock::write`.
    #[must_use]
    pub fn short_name(&self) -> String {
        let plain = without_generics(&self.function);
        let parts: Vec<&str> = plain.split("::").filter(|p| !p.starts_with('{')).collect();
        parts[parts.len().saturating_sub(2)..].join("::")
    }
}

/// Turns `<a::B<T> as c::D>::e::<U>` into `a::B::e`.
fn without_generics(function: &str) -> String {
    let is_qualified = function.starts_with('<');
    let (mut plain, mut depth, mut in_trait) = (String::new(), 0_usize, false);
    let mut last = ' ';
    for c in function.chars().skip(is_qualified.into()) {
        match c {
            '<' => depth += 1,
            '>' if last == '-' => {}
            '>' if depth == 0 => in_trait = false,
            '>' => depth -= 1,
            ' ' if depth == 0 && is_qualified => in_trait = true,
            _ if depth == 0 && !in_trait => plain.push(c),
            _ => {}
        }
        last = c;
    }
    let parts: Vec<&str> = plain.split("::").filter(|part| !part.is_empty()).collect();
    parts.join("::")
}

/// Where an address lies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Region {
    /// In the subject's heap.
    Heap,
    /// In this thread's stack or thread-locals.
    Stack(ThreadId),
    /// In the static of this name, at this offset.
    Static(String, usize),
    /// Anywhere else.
    Other,
}

#[derive(Debug)]
struct Symbol {
    range: Range<usize>,
    name: String,
}

/// What the executable says about itself.
pub(crate) struct Symbols {
    /// What the loader added to the executable's addresses.
    bias: usize,
    lines: addr2line::Loader,
    functions: Vec<Range<usize>>,
    statics: Vec<Symbol>,
    frames: Map<usize, Rc<[Frame]>>,
}

impl Symbols {
    pub(crate) fn load() -> io::Result<Self> {
        let invalid = |error: &dyn std::fmt::Display| io::Error::other(error.to_string());
        // SAFETY: Linux lets nothing write an executable that is running.
        let bytes = unsafe { memmap2::Mmap::map(&fs::File::open(EXECUTABLE)?)? };
        let file = object::File::parse(&*bytes).map_err(|error| invalid(&error))?;
        // SAFETY: it only reads what the kernel gave the process.
        let bias = unsafe { libc::getauxval(libc::AT_ENTRY) - file.entry() } as usize;
        let (mut functions, mut statics) = (Vec::new(), Vec::new());
        for symbol in file.symbols().filter(|symbol| symbol.size() > 0) {
            let start = bias + symbol.address() as usize;
            let range = start..start + symbol.size() as usize;
            let name = symbol.name().unwrap_or_default();
            match symbol.kind() {
                SymbolKind::Text => functions.push(range),
                SymbolKind::Data => statics.push(Symbol {
                    range,
                    name: name.to_owned(),
                }),
                _ => {}
            }
        }
        functions.sort_unstable_by_key(|range| range.start);
        functions.dedup_by_key(|range| range.start);
        Ok(Self {
            bias,
            lines: addr2line::Loader::new(EXECUTABLE).map_err(|error| invalid(&error))?,
            functions,
            statics,
            frames: Map::default(),
        })
    }

    /// The code of every function, in order.
    pub(crate) fn functions(&self) -> &[Range<usize>] {
        &self.functions
    }

    /// The source file of the code at `address`. The host's crates are built to have none.
    pub(crate) fn file(&self, address: usize) -> Option<&str> {
        self.lines
            .find_location((address - self.bias) as u64)
            .ok()??
            .file
    }

    /// The functions, innermost first, that were inlined at the instruction that ends at `pc`.
    pub(crate) fn frames(&mut self, pc: usize) -> Rc<[Frame]> {
        let resolve = || {
            let mut found = Vec::new();
            let probe = pc.wrapping_sub(self.bias + 1) as u64;
            let mut frames = self.lines.find_frames(probe).ok();
            while let Some(frame) = frames.as_mut().and_then(|all| all.next().ok()?) {
                let function = frame.function.as_ref().and_then(|f| f.demangle().ok());
                let location = frame.location.as_ref();
                found.push(Frame {
                    function: function.unwrap_or_default().into_owned(),
                    line: Line {
                        file: location.and_then(|l| l.file).unwrap_or_default().to_owned(),
                        number: location.and_then(|l| l.line).unwrap_or(0),
                    },
                });
            }
            found.into()
        };
        Rc::clone(self.frames.entry(pc).or_insert_with(resolve))
    }

    pub(crate) fn region(&self, address: usize) -> Region {
        if SUBJECT_HEAP.contains(&address) {
            return Region::Heap;
        }
        if let Some(thread) = fiber::owner(address) {
            return Region::Stack(thread);
        }
        match self.statics.iter().find(|s| s.range.contains(&address)) {
            Some(symbol) => {
                let name = addr2line::demangle_auto(symbol.name.as_str().into(), None);
                let name = without_generics(&name);
                // The optimizer splits a static into pieces with names such as `COUNT.0`.
                let name = name.rsplit("::").next().unwrap_or_default();
                Region::Static(name.to_owned(), address - symbol.range.start)
            }
            None => Region::Other,
        }
    }
}

unsafe extern "C" {
    fn _Unwind_Backtrace(
        each: extern "C" fn(*mut c_void, *mut c_void) -> i32,
        argument: *mut c_void,
    ) -> i32;
    fn _Unwind_GetIPInfo(frame: *mut c_void, was_interrupted: &mut i32) -> usize;
}

/// The return addresses of the running thread, innermost first.
pub(crate) fn backtrace() -> Vec<usize> {
    extern "C" fn each(frame: *mut c_void, stack: *mut c_void) -> i32 {
        let mut was_interrupted = 0;
        // SAFETY: the unwinder passes a frame that is valid during this call, and our argument.
        let (pc, stack) = unsafe {
            (
                _Unwind_GetIPInfo(frame, &mut was_interrupted),
                &mut *stack.cast::<Vec<usize>>(),
            )
        };
        // A signal leaves the address of an instruction, and a call that of the next.
        stack.push(pc + usize::from(was_interrupted != 0));
        (stack.len() >= DEEPEST_STACK).into()
    }
    let mut stack = Vec::<usize>::with_capacity(DEEPEST_STACK);
    // SAFETY: the callback has the type that the unwinder expects.
    unsafe { _Unwind_Backtrace(each, (&raw mut stack).cast()) };
    stack
}
