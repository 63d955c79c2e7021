//! libc's own versions of the functions that the linker sends to hooks.

use libc::{c_char, c_int, c_long, c_uint, c_void, clockid_t, pthread_t, size_t, timespec};

pub(crate) type Start = unsafe extern "C" fn(*mut c_void) -> *mut c_void;
pub(crate) type Destructor = unsafe extern "C" fn(*mut c_void);

macro_rules! real {
    ($(fn $name:ident $parameters:tt $(-> $result:ty)?;)*) => {
        unsafe extern "C" {$(
            #[link_name = concat!("__real_", stringify!($name))]
            pub(crate) fn $name $parameters $(-> $result)?;
        )*}
    };
}

real! {
    fn malloc(size: size_t) -> *mut c_void;
    fn calloc(count: size_t, size: size_t) -> *mut c_void;
    fn realloc(block: *mut c_void, size: size_t) -> *mut c_void;
    fn posix_memalign(block: *mut *mut c_void, align: size_t, size: size_t) -> c_int;
    fn malloc_usable_size(block: *mut c_void) -> size_t;
    fn free(block: *mut c_void);
    fn syscall(number: c_long, ...) -> c_long;
    fn sched_yield() -> c_int;
    fn nanosleep(time: *const timespec, left: *mut timespec) -> c_int;
    fn clock_nanosleep(
        clock: clockid_t, flags: c_int, time: *const timespec, left: *mut timespec
    ) -> c_int;
    fn clock_gettime(clock: clockid_t, time: *mut timespec) -> c_int;
    fn getrandom(buffer: *mut c_void, length: size_t, flags: c_uint) -> isize;
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    fn sched_getaffinity(process: libc::pid_t, size: size_t, set: *mut libc::cpu_set_t) -> c_int;
    fn sched_getcpu() -> c_int;
    fn open64(path: *const c_char, flags: c_int, ...) -> c_int;
    fn pthread_create(
        thread: *mut pthread_t, attributes: *const libc::pthread_attr_t, start: Start,
        argument: *mut c_void
    ) -> c_int;
    fn pthread_join(thread: pthread_t, result: *mut *mut c_void) -> c_int;
    fn pthread_getattr_np(thread: pthread_t, attributes: *mut libc::pthread_attr_t) -> c_int;
    fn pthread_detach(thread: pthread_t) -> c_int;
    fn pthread_key_create(key: *mut libc::pthread_key_t, destructor: Option<Destructor>) -> c_int;
    fn __cxa_thread_atexit_impl(
        destructor: Destructor, object: *mut c_void, library: *mut c_void
    ) -> c_int;
    fn pthread_mutex_lock(lock: *mut c_void) -> c_int;
    fn pthread_mutex_trylock(lock: *mut c_void) -> c_int;
    fn pthread_rwlock_rdlock(lock: *mut c_void) -> c_int;
    fn pthread_rwlock_wrlock(lock: *mut c_void) -> c_int;
    fn pthread_rwlock_tryrdlock(lock: *mut c_void) -> c_int;
    fn pthread_rwlock_trywrlock(lock: *mut c_void) -> c_int;
    fn pthread_spin_lock(lock: *mut c_void) -> c_int;
    fn sem_wait(lock: *mut c_void) -> c_int;
    fn sem_trywait(lock: *mut c_void) -> c_int;
    fn abort() -> !;
    fn exit(status: c_int) -> !;
}
