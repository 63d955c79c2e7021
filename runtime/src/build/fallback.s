# The hooks for a program that does not link linpoint-runtime. Each does only what it stands for.
# They are weak, so the runtime's take their place.

.macro hook name
    .section .text.fallback.\name,"ax",@progbits
    .weak \name
    .hidden \name
    .type \name,@function
\name:
.endm

.macro wrapped name
    hook __wrap_\name
    jmp __real_\name@PLT
.endm

# The old value is in rax, and `change` makes the new one from it in rcx.
.macro update bits, name, change, invert, a, c
    hook __tsan_atomic\bits\()_\name
    mov (%rdi), \a
1:  mov %rax, %rcx
    \change %rsi, %rcx
    xor $\invert, %rcx
    lock cmpxchg \c, (%rdi)
    jne 1b
    ret
.endm

.macro atomics bits, a, c, d, si
    hook __tsan_atomic\bits\()_load
    mov (%rdi), \a
    ret
    hook __tsan_atomic\bits\()_store
    xchg \si, (%rdi)
    ret
    hook __tsan_atomic\bits\()_compare_exchange_val
    mov %rsi, %rax
    lock cmpxchg \d, (%rdi)
    ret
    update \bits, exchange, mov, 0, \a, \c
    update \bits, fetch_add, add, 0, \a, \c
    update \bits, fetch_sub, sub, 0, \a, \c
    update \bits, fetch_and, and, 0, \a, \c
    update \bits, fetch_or, or, 0, \a, \c
    update \bits, fetch_xor, xor, 0, \a, \c
    update \bits, fetch_nand, and, -1, \a, \c
.endm

atomics 8, %al, %cl, %dl, %sil
atomics 16, %ax, %cx, %dx, %si
atomics 32, %eax, %ecx, %edx, %esi
atomics 64, %rax, %rcx, %rdx, %rsi

# Stable Rust has no other atomic access of 16 bytes.
hook __tsan_atomic128_compare_exchange_val
    push %rbx
    mov %rsi, %rax
    mov %rcx, %rbx
    mov %r8, %rcx
    lock cmpxchg16b (%rdi)
    pop %rbx
    ret

.macro plain kind
.irp size, 1, 2, 4, 8, 16
    hook __tsan_\kind\size
    ret
.endr
.endm

.irp kind, read, write
    plain \kind
    plain unaligned_\kind
    plain volatile_\kind
    plain unaligned_volatile_\kind
.endr

hook __tsan_atomic_thread_fence
    mfence
    ret
hook __tsan_atomic_signal_fence
    ret
hook __tsan_memcpy
    jmp memmove@PLT
hook __tsan_memmove
    jmp memmove@PLT
hook __tsan_memset
    jmp memset@PLT
