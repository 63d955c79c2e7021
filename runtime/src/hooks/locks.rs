//! libc's own locks. They synchronize and block out of our sight, so to go on past one would be to
//! report races that are none.

use std::ffi::{c_int, c_void};

use super::caller::{Caller, export};
use crate::control::Hook;
use crate::event::{Fault, Uncontrolled};
use crate::system::real;

macro_rules! uncontrolled {
    ($($name:ident)*) => {$(
        unsafe extern "C" fn $name(lock: *mut c_void, at: Caller) -> c_int {
            if let Some(hook) = Hook::enter() {
                hook.with(|execution| {
                    let (site, cause) = (execution.sites.here(at.pc()), Uncontrolled::Lock(stringify!($name)));
                    execution.fault = Some(Fault::Uncontrolled(execution.current, site, cause));
                });
            }
            // SAFETY: the caller's argument is passed on.
            unsafe { real::$name(lock) }
        }

        export! { concat!("__wrap_", stringify!($name)) => $name; }
    )*};
}

uncontrolled! {
    pthread_mutex_lock pthread_mutex_trylock pthread_spin_lock sem_wait sem_trywait
    pthread_rwlock_rdlock pthread_rwlock_wrlock pthread_rwlock_tryrdlock pthread_rwlock_trywrlock
}
