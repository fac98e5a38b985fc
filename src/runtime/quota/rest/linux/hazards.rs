//! Where a rest would do harm: on some kernels, and in some code.

use std::fs;
use std::ops::Range;

/// From these versions a CPU timer's signal is sent only on the way back to user code
/// (`CONFIG_POSIX_CPU_TIMERS_TASK_WORK`), so no system call fails with `EINTR` for it. gVisor makes
/// no such promise, and calls itself 4.4.
const LEAST_KERNEL: (u32, u32) = if cfg!(target_arch = "x86_64") { (5, 10) } else { (5, 16) };
const OLD_KERNEL: &str = "on this kernel the signal could make system calls fail; it needs Linux \
                          5.10 on x86-64, or 5.16 on ARM64";
const NO_LIBC: &str = "the C library is not a shared one in /proc/self/maps, so a call could rest \
                       inside `malloc`";

const C_LIBRARY: [&str; 2] = ["libc.so", "libc-2."];
/// These too hold locks that every thread needs: the loader, the unwinder and allocators.
const OTHER_LIBRARIES: [&str; 8] = [
    "ld-linux",
    "ld-2.",
    "libpthread",
    "libdl",
    "libgcc_s",
    "libjemalloc",
    "libmimalloc",
    "libtcmalloc",
];

/// The addresses at which no thread may rest, or why none may at all.
pub(super) fn of_this_process() -> Result<Vec<Range<usize>>, &'static str> {
    let read = |path| String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
    hazards(&read("/proc/sys/kernel/osrelease"), &read("/proc/self/maps"))
}

fn hazards(release: &str, maps: &str) -> Result<Vec<Range<usize>>, &'static str> {
    let mut numbers = release.split(|c: char| !c.is_ascii_digit()).map_while(|n| n.parse().ok());
    if numbers.next().zip(numbers.next()).is_none_or(|version| version < LEAST_KERNEL) {
        return Err(OLD_KERNEL);
    }
    let mut code: Vec<_> = code_of(&C_LIBRARY, maps).collect();
    if code.is_empty() {
        return Err(NO_LIBC);
    }
    code.extend(code_of(&OTHER_LIBRARIES, maps));
    Ok(code)
}

/// From lines such as `7f00-7f80 r-xp 00026000 fe:00 1234 /usr/lib/libc.so.6`.
fn code_of(libraries: &[&str], maps: &str) -> impl Iterator<Item = Range<usize>> {
    maps.lines().filter_map(move |line| {
        let ((addresses, rest), (_, file)) = (line.split_once(' ')?, line.rsplit_once('/')?);
        let is_wanted =
            rest.starts_with("r-x") && libraries.iter().any(|name| file.starts_with(name));
        let (start, end) = addresses.split_once('-').filter(|_| is_wanted)?;
        Some(usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const PROGRAM: &str = "1000-2000 r-xp 00000000 fe:00 1 /srv/libc.so/web\n";
    const LIBRARIES: &str = "3000-4000 r--p 00000000 fe:00 2 /lib/libc.so.6\n\
        4000-5000 r-xp 00001000 fe:00 2 /lib/libc.so.6 (deleted)\n\
        6000-7000 r-xp 00001000 fe:00 3 /lib/libcrypto.so.3\n\
        7000-8000 r-xp 00000000 00:00 0 [vdso]\n\
        a000-b000 r-xp 00001000 fe:00 4 /my libs/libjemalloc.so.2\n";

    #[test]
    fn the_c_library_and_a_preloaded_allocator_are_kept_clear() {
        let found = hazards("6.1.0-13-amd64\n", &format!("{PROGRAM}{LIBRARIES}"));
        assert_eq!(found, Ok(vec![0x4000..0x5000, 0xa000..0xb000]));
    }

    #[test]
    fn nothing_rests_on_an_old_kernel_or_in_a_static_program() {
        for release in ["4.4.0", "5.4.0-150-generic", "4.18.0-513.el8", "", "six"] {
            assert_eq!(hazards(release, LIBRARIES), Err(OLD_KERNEL), "{release}");
        }
        assert_eq!(hazards("5.16-rc1", PROGRAM), Err(NO_LIBC));
    }

    #[cfg(not(target_feature = "crt-static"))]
    #[test]
    fn this_process_s_malloc_is_found_and_its_own_code_is_not() {
        let code = hazards("6.0", &fs::read_to_string("/proc/self/maps").unwrap()).unwrap();
        let is_clear =
            |function: *const ()| code.iter().any(|code| code.contains(&function.addr()));
        assert!(is_clear(libc::malloc as *const ()) && !is_clear(hazards as *const ()));
    }
}
