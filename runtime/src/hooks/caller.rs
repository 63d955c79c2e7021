//! How a hook learns where it was called from, which stable Rust cannot ask.

/// A hook's return address. It travels in the first floating-point register, which is free
/// whatever the hook's other parameters are.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Caller(f64);

impl Caller {
    #[inline(always)]
    pub(super) fn pc(self) -> usize {
        self.0.to_bits() as usize
    }
}

/// Defines each symbol as the function beside it, which has one more parameter, a [`Caller`].
macro_rules! export {
    ($($symbol:expr => $function:path;)*) => {$(
        const _: () = {
            #[unsafe(naked)]
            #[unsafe(export_name = $symbol)]
            extern "C" fn hook() {
                std::arch::naked_asm!("movq xmm0, [rsp]", "jmp {}", sym $function)
            }
        };
    )*};
}

pub(super) use export;
