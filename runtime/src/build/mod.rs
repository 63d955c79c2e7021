//! The instrumented build: cargo, with a wrapper around rustc and a target folder of its own.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// The one target that the machine is written for.
pub const TARGET: &str = "x86_64-unknown-linux-gnu";
/// Whether this program's own target is that one.
pub const IS_SUPPORTED: bool = cfg!(all(
    target_os = "linux",
    target_arch = "x86_64",
    target_env = "gnu"
));

const WRAPPER: &str = include_str!("wrapper.sh");
const FALLBACK: &str = include_str!("fallback.s");
/// Passes the user's own `RUSTC_WRAPPER` on to ours, which runs it.
const INNER_WRAPPER: &str = "LINPOINT_INNER_WRAPPER";

/// The functions of libc that the linker sends to hooks.
const WRAPPED: &[&str] = &[
    "malloc",
    "calloc",
    "realloc",
    "posix_memalign",
    "malloc_usable_size",
    "free",
    "syscall",
    "sched_yield",
    "nanosleep",
    "clock_nanosleep",
    "clock_gettime",
    "getrandom",
    "dlsym",
    "sched_getaffinity",
    "sched_getcpu",
    "open64",
    "pthread_create",
    "pthread_join",
    "pthread_detach",
    "pthread_getattr_np",
    "pthread_key_create",
    "__cxa_thread_atexit_impl",
    "pthread_mutex_lock",
    "pthread_mutex_trylock",
    "pthread_rwlock_rdlock",
    "pthread_rwlock_wrlock",
    "pthread_rwlock_tryrdlock",
    "pthread_rwlock_trywrlock",
    "pthread_spin_lock",
    "sem_wait",
    "sem_trywait",
    "abort",
    "exit",
];

/// The user's cargo.
#[must_use]
pub fn cargo() -> Command {
    Command::new(tool("CARGO", "cargo"))
}

fn tool(variable: &str, default: &str) -> OsString {
    let chosen = env::var_os(variable).filter(|name| !name.is_empty());
    chosen.unwrap_or_else(|| default.into())
}

/// The folder of an instrumented build, with its wrappers in place.
#[derive(Clone, Debug)]
pub struct Build {
    folder: PathBuf,
}

impl Build {
    /// Makes the folder inside cargo's `target` folder, or finds it there.
    ///
    /// # Errors
    ///
    /// If it cannot be written, or rustc fails.
    pub fn inside(target: &Path) -> io::Result<Self> {
        // Cargo does not see the wrapper's flags, so other flags get another folder.
        let mut hasher = DefaultHasher::new();
        (WRAPPER, FALLBACK, WRAPPED).hash(&mut hasher);
        let name = format!("linpoint-{:08x}", hasher.finish() as u32);
        let folder = std::path::absolute(target)?.join(name);
        let tools = folder.join("tools");
        if !tools.exists() {
            // Several tests may get here at once, and only one rename succeeds.
            let draft = folder.join(format!("tools-{}", std::process::id()));
            let made = write_tools(&draft).and_then(|()| fs::rename(&draft, &tools));
            let _ = fs::remove_dir_all(&draft);
            if !tools.exists() {
                made?;
            }
        }
        Ok(Self { folder })
    }

    /// `cargo SUBCOMMAND`, instrumented.
    #[must_use]
    pub fn cargo(&self, subcommand: &str) -> Command {
        let mut command = cargo();
        command.arg(subcommand);
        // An explicit target lets the wrapper tell the program's crates from build scripts.
        command
            .args(["--target", TARGET, "--target-dir"])
            .arg(&self.folder);
        for (setting, script) in [("rustc-wrapper", "rustc"), ("rustdoc", "rustdoc")] {
            let path = self.folder.join("tools").join(script);
            let path = path
                .to_string_lossy()
                .replace('\\', "\\\\")
                .replace('"', "\\\"");
            command.arg(format!("--config=build.{setting}=\"{path}\""));
        }
        // These variables would overrule those settings.
        command.env(INNER_WRAPPER, tool("RUSTC_WRAPPER", ""));
        command.env("LINPOINT_RUSTDOC", tool("RUSTDOC", "rustdoc"));
        command.env_remove("RUSTC_WRAPPER").env_remove("RUSTDOC");
        command
    }
}

fn write_tools(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    let link: String = WRAPPED
        .iter()
        .map(|name| format!(",--wrap={name}"))
        .collect();
    for (script, tool) in [("rustc", INNER_WRAPPER), ("rustdoc", "LINPOINT_RUSTDOC")] {
        let text = format!("#!/bin/sh\ntool=${tool}\nlink=-Wl{link}\n{WRAPPER}");
        fs::write(folder.join(script), text)?;
        #[cfg(unix)]
        fs::set_permissions(
            folder.join(script),
            std::os::unix::fs::PermissionsExt::from_mode(0o755),
        )?;
    }
    let wrapped: String = WRAPPED
        .iter()
        .map(|name| format!("wrapped {name}\n"))
        .collect();
    let assembly = format!("{FALLBACK}{wrapped}");
    let source =
        format!("#![no_std]\ncore::arch::global_asm!({assembly:?}, options(att_syntax, raw));\n");
    fs::write(folder.join("fallback.rs"), source)?;
    let output = Command::new(tool("RUSTC", "rustc"))
        .args([
            "--crate-type=lib",
            "--edition=2021",
            "--emit=obj",
            "--target",
            TARGET,
            "--out-dir",
        ])
        .args([folder, &folder.join("fallback.rs")])
        .output()?;
    match output.status.success() {
        true => Ok(()),
        false => Err(io::Error::other(String::from_utf8_lossy(&output.stderr))),
    }
}
