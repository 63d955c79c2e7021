//! Atomic instructions that the compiler's pass did not turn into calls.
//!
//! Those are in the precompiled parts of std (`park`, a contended `Mutex`, `Once`), in inline
//! assembly (some crates write their fences so), and in `fetch_max` and `fetch_min`. To miss one is
//! to miss synchronization, and so to raise false alarms. Each is therefore replaced by a
//! breakpoint, whose handler makes it a step and then runs a copy of it.

use std::{io, ptr, slice};

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic, OpKind, Register};

use super::layout::{self, PAGE};
use super::symbols::{Map, Symbols};

const BREAKPOINT: u8 = 0xcc;
const JUMP: u8 = 0xe9;
/// In place of the first byte of `pause`, this leaves a `nop`. Spinning then costs no real time.
const NOP_PREFIX: u8 = 0x66;
/// Room for the longest instruction and a jump back.
const COPY: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Breakpoint {
    instruction: Instruction,
    /// The address of the instruction's copy.
    pub(crate) copy: usize,
}

/// The breakpoints, by address.
pub(crate) type Breakpoints = Map<usize, Breakpoint>;

impl Breakpoint {
    /// The address and size of the memory that the instruction updates, unless it is a fence or
    /// works on a thread-local.
    pub(crate) fn operand(&self, registers: &[libc::greg_t]) -> Option<(usize, usize)> {
        let instruction = &self.instruction;
        if instruction.mnemonic() == Mnemonic::Mfence || instruction.has_segment_prefix() {
            return None;
        }
        let value = |register| number(register).map_or(0, |n| registers[n] as u64);
        // For an operand relative to `rip`, the decoder's displacement is the whole address.
        let address = value(instruction.memory_index())
            .wrapping_mul(instruction.memory_index_scale().into())
            .wrapping_add(value(instruction.memory_base()))
            .wrapping_add(instruction.memory_displacement64());
        Some((address as usize, instruction.memory_size().size()))
    }
}

/// A register's place in a signal's context.
fn number(register: Register) -> Option<usize> {
    use libc::*;
    const IN_ORDER_OF_ENCODING: [c_int; 16] = [
        REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI, REG_R8, REG_R9,
        REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15,
    ];
    let encoding = (register as usize).checked_sub(Register::RAX as usize)?;
    IN_ORDER_OF_ENCODING.get(encoding).map(|&n| n as usize)
}

/// Whether `instruction` is atomic, if it comes from this `file`.
fn is_atomic<'a>(instruction: &Instruction, file: impl Fn() -> Option<&'a str>) -> bool {
    let has_memory = || [instruction.op0_kind(), instruction.op1_kind()].contains(&OpKind::Memory);
    match instruction.mnemonic() {
        Mnemonic::Mfence => file().is_some(),
        Mnemonic::Xchg => has_memory() && file().is_some(),
        // With AVX, this is how an atomic of 16 bytes is loaded and stored.
        Mnemonic::Vmovdqa => has_memory() && file().is_some_and(|file| file.contains("atomic")),
        _ => instruction.has_lock_prefix() && file().is_some(),
    }
}

/// The changes to make to the program's code.
#[derive(Debug)]
pub(crate) struct Patches {
    pub(crate) breakpoints: Breakpoints,
    bytes: Vec<(usize, u8)>,
}

impl Patches {
    /// Finds the instructions, and copies them.
    pub(crate) fn prepare(symbols: &Symbols) -> io::Result<Self> {
        let (mut atomics, mut bytes) = (Vec::new(), Vec::new());
        for function in symbols.functions() {
            // SAFETY: the symbol table says that this is code, which is mapped and constant.
            let code =
                unsafe { slice::from_raw_parts(function.start as *const u8, function.len()) };
            let mut decoder =
                Decoder::with_ip(64, code, function.start as u64, DecoderOptions::NONE);
            while decoder.can_decode() {
                let instruction = decoder.decode();
                let address = instruction.ip() as usize;
                // A file of assembly may keep data among its instructions.
                let file = || {
                    symbols
                        .file(address)
                        .filter(|file| !file.to_lowercase().ends_with(".s"))
                };
                if instruction.is_invalid() {
                    break;
                } else if instruction.mnemonic() == Mnemonic::Pause && file().is_some() {
                    bytes.push((address, NOP_PREFIX));
                } else if is_atomic(&instruction, file) {
                    let offsets = decoder.get_constant_offsets(&instruction);
                    atomics.push((instruction, offsets.displacement_offset()));
                    bytes.push((address, BREAKPOINT));
                }
            }
        }
        let Some(first) = symbols.functions().first().filter(|_| !atomics.is_empty()) else {
            return Err(io::Error::other(
                "it has no symbols or no debug information",
            ));
        };
        // A copy reaches its statics, and its original, by 32-bit offsets.
        let size = (atomics.len() * COPY).next_multiple_of(PAGE);
        let start = first.start / PAGE * PAGE - (512 << 20) - size;
        layout::reserve(&(start..start + size))?;
        let copies = (start..).step_by(COPY).zip(atomics);
        let breakpoints = copies.map(|(copy, (instruction, displacement))| {
            // SAFETY: `copy` is in the pages that were just mapped.
            unsafe { write_copy(&instruction, displacement, copy) };
            (instruction.ip() as usize, Breakpoint { instruction, copy })
        });
        let breakpoints = breakpoints.collect();
        // SAFETY: the pages hold only the copies.
        unsafe { layout::protect(&(start..start + size), libc::PROT_READ | libc::PROT_EXEC)? };
        Ok(Self { breakpoints, bytes })
    }

    /// # Safety
    ///
    /// No other thread may run, and the handler of breakpoints must know of these.
    pub(crate) unsafe fn apply(&self) -> io::Result<()> {
        let (Some(first), Some(last)) = (self.bytes.first(), self.bytes.last()) else {
            return Ok(());
        };
        let (code, runnable) = (first.0..last.0 + 1, libc::PROT_READ | libc::PROT_EXEC);
        // SAFETY: the code stays runnable, and each change is to the first byte of an instruction.
        unsafe {
            layout::protect(&code, runnable | libc::PROT_WRITE)?;
            for &(address, byte) in &self.bytes {
                ptr::write_volatile(address as *mut u8, byte);
            }
            layout::protect(&code, runnable)
        }
    }
}

/// Writes `instruction` at `copy`, and after it a jump to where the original goes on.
unsafe fn write_copy(instruction: &Instruction, displacement: usize, copy: usize) {
    let (length, end) = (instruction.len(), copy + instruction.len());
    let offset = |target: u64, from: usize| (target as usize).wrapping_sub(from) as u32;
    // SAFETY: the caller gives `COPY` writable bytes.
    unsafe {
        ptr::copy_nonoverlapping(instruction.ip() as *const u8, copy as *mut u8, length);
        if instruction.memory_base() == Register::RIP {
            let operand = offset(instruction.memory_displacement64(), end);
            ptr::write_unaligned((copy + displacement) as *mut u32, operand);
        }
        ptr::write(end as *mut u8, JUMP);
        ptr::write_unaligned(
            (end + 1) as *mut u32,
            offset(instruction.next_ip(), end + 5),
        );
    }
}
