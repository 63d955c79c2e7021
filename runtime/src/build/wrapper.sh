# Cargo runs this in place of rustc and rustdoc in linpoint's instrumented build. The lines above
# it set `tool` and `link`.

crate= for_target= optimized= assertions= previous=
for argument; do
    shift
    case $previous:$argument in
    --crate-name:*) crate=$argument ;;
    *:--target | *:--target=*) for_target=yes ;;
    -C:opt-level=*) optimized=yes ;;
    -C:debug-assertions*) assertions=chosen ;;
    # The pass must run once, on all code, and after the optimizer.
    -C:lto | -C:lto=* | -C:linker-plugin-lto*) argument=lto=off ;;
    esac
    set -- "$@" "$argument"
    previous=$argument
done

# Build scripts and procedural macros run on the host, and are built as they always are.
[ -n "$for_target" ] || exec ${tool:+"$tool"} "$@"

# Cargo leaves these out of an unoptimized build, where they are the default.
[ -n "$optimized$assertions" ] || set -- "$@" -C debug-assertions=on

set -- "$@" --cfg linpoint -C instrument-coverage=no -C strip=none -C split-debuginfo=off \
    -C "link-arg=$link" -C "link-arg=$(dirname "$0")/fallback.o"

host="-C debuginfo=0 -C debug-assertions=off -C overflow-checks=off"
# A package's tests may have any name, so only its library is known by it.
[ "$(printf %s "$CARGO_PKG_NAME" | tr - _)" = "$crate" ] || crate=
case $crate in
# Code with no debug information is the host's, and gets no breakpoints. Nearly all the time of a
# schedule is spent in the first two, so the rest is built for a short wait.
linpoint_runtime) set -- "$@" -C opt-level=3 -C codegen-units=1 $host ;;
linpoint_harness) set -- "$@" -C opt-level=2 -C codegen-units=2 $host ;;
linpoint_checker | linpoint_histories | addr2line | gimli | iced_x86 | shuttle | shuttle_engine)
    set -- "$@" -C opt-level=1 -C codegen-units=2 -C lto=off $host
    ;;
linpoint_report | object | rustc_demangle | ruzstd | twox_hash) set -- "$@" -C opt-level=0 $host ;;
*)
    # Below level 2, a crate reuses the generic code of others, which may not be instrumented.
    set -- "$@" -C opt-level=2 -C debuginfo=1 -C lto=off -C force-unwind-tables=yes \
        -C "passes=forceattrs function(tsan)" \
        -C llvm-args=-force-attribute=sanitize_thread \
        -C llvm-args=-tsan-distinguish-volatile \
        -C llvm-args=-tsan-instrument-func-entry-exit=0
    ;;
esac
exec ${tool:+"$tool"} "$@"
